// The observers of the goroutine runtime: whichever the program is linked with, or has preloaded.
// Without any, each event costs one test of a weak symbol.
#include "runtime/events/link/exported.h"
#include "runtime/events/link/thread_sanitizer.h"
#include "runtime/events/observers.h"

#pragma weak __heddle_observers_1

// Both race engines define it.
extern "C" [[gnu::weak, gnu::visibility("default")]] void __tsan_acquire(void* address);

namespace heddle::runtime::events {

bool checks_races() { return __tsan_acquire != nullptr; }

// Being cold, it moves the code that tells a race engine out of the scheduler's usual paths.
[[gnu::cold, gnu::noinline]] const RaceEngine& race_engine() {
  const bool is_heddles = observers() != nullptr && observers()->race_engine != nullptr;
  return is_heddles ? *observers()->race_engine : thread_sanitizer;
}

const Observers* observers() { return &__heddle_observers_1; }

}  // namespace heddle::runtime::events
