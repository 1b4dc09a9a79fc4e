// An opaque library that is loaded while the program runs.
#include <dlfcn.h>

#include "tests/programs/cases.h"

namespace {

using Run = void(void (*function)());

Run* load() {
  void* library = dlopen("liblate_broker.so", RTLD_LAZY);
  REQUIRE(library != nullptr);
  return reinterpret_cast<Run*>(dlsym(library, "broker_run"));
}

void write_and_finish() { write_shared_data(), reach_step(2); }

}  // namespace

CASE(unconfirmed_hand_over) {
  Run* const run = load();
  write_shared_data();
  run(write_and_finish);
  await_step(2);
}
// CHECK: note: 1 unconfirmed race around liblate_broker.so.

CASE(race_after_the_hand_over) {
  load()([] { await_step(1), write_and_finish(); });
  write_shared_data();
  reach_step(1);
  await_step(2);
}
