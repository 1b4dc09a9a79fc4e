// The ways in which C++ crosses into an opaque library. See opaque.c.
#include <stdexcept>

#include "tests/programs/cases.h"
#include "tests/runtime/prebuilt/libraries/broker.h"

namespace {

broker::Queue* queue;
broker::Latch latch;

void write_and_push() { write_shared_data(), queue->push(); }

}  // namespace

CASE(unconfirmed_virtual_calls) {
  queue = &broker::queue();
  run_in_turn(write_and_push, [] { queue->pop(), write_shared_data(); });
}
// CHECK: note: 1 unconfirmed race around libbroker.so.

CASE(unconfirmed_after_an_exception) {
  queue = &broker::queue();
  run_in_turn(write_and_push, [] {
    try {
      queue->pop_and_throw();
    } catch (const std::runtime_error&) {
      write_shared_data();
    }
  });
}
// CHECK: note: 1 unconfirmed race around libbroker.so.

CASE(unconfirmed_inline_release) {
  run_in_turn([] { write_shared_data(), latch.open_inline(); },
              [] { latch.wait(), write_shared_data(); });
}
// CHECK: note: 1 unconfirmed race around libbroker.so.

CASE(race_after_an_inline_release) {
  run_in_turn([] { latch.open_inline(), write_shared_data(); },
              [] { latch.wait(), write_shared_data(); });
}

CASE(unconfirmed_inline_acquire) {
  run_in_turn([] { write_shared_data(), latch.open(); },
              [] { REQUIRE(latch.is_open_inline()), write_shared_data(); });
}
// CHECK: note: 1 unconfirmed race around libbroker.so.

CASE(race_despite_the_programs_own_atomics) {
  static std::atomic<int> unrelated;
  run_in_turn([] { write_shared_data(), latch.open(); },
              [] { REQUIRE(unrelated == 0), write_shared_data(); });
}

CASE(unconfirmed_on_a_thread_of_the_librarys_constructor) {
  write_shared_data();
  broker::broker_run([] { write_shared_data(), reach_step(1); });
  await_step(1);
}
// CHECK: note: 1 unconfirmed race around libbroker.so.

namespace {

struct Session {
  ~Session() { write_shared_data(); }
};

std::shared_ptr<Session> session;
std::shared_ptr<long> number;

}  // namespace

CASE(norace_when_the_library_drops_the_last_shared_pointer) {
  session = std::make_shared<Session>();
  broker::keep(session);
  run_in_turn([] { write_shared_data(), session.reset(); }, broker::let_go);
}

CASE(unconfirmed_when_the_program_drops_the_last_shared_pointer) {
  session = std::make_shared<Session>();
  broker::keep(session);
  run_in_turn([] { write_shared_data(), broker::let_go(); }, [] { session.reset(); });
}
// CHECK: note: 1 unconfirmed race around libbroker.so.

CASE(unconfirmed_when_the_library_frees_its_shared_object) {
  number = broker::make_kept_number();
  run_in_turn([] { REQUIRE(*number == 1), number.reset(); }, broker::let_go);
}
// CHECK: unconfirmed race
