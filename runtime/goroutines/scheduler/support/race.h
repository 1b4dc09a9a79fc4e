// Finding the race engine. Without one, each question costs a branch that always goes one way.
#pragma once

#include "runtime/race_observer.h"

// Both engines define it.
extern "C" [[gnu::weak, gnu::visibility("default")]] void __tsan_acquire(void* address);

// The place in the program from which the runtime was called. Use it in the entry point itself.
#define HEDDLE_CALLER ::heddle::pc_of(__builtin_return_address(0))

namespace heddle::goroutines {

using runtime::RaceObserver;
using runtime::RaceTask;

[[gnu::cold]] RaceObserver& race_engine();

inline bool is_race_checked() { return __builtin_expect(__tsan_acquire != nullptr, 0) != 0; }

inline void race_acquire(const void* clock) {
  if (is_race_checked()) race_engine().acquire(clock);
}

inline void race_release(const void* clock) {
  if (is_race_checked()) race_engine().release(clock);
}

// Surrounds the runtime's own calls of libc, which the engines intercept. No task may be switched
// while it lives.
class [[nodiscard]] Unobserved {
 public:
  explicit Unobserved(RaceObserver::Ignored what = RaceObserver::Ignored::everything)
      : what_(what) {
    if (is_race_checked()) race_engine().begin_ignoring(what_);
  }
  Unobserved(const Unobserved&) = delete;
  Unobserved& operator=(const Unobserved&) = delete;
  ~Unobserved() {
    if (is_race_checked()) race_engine().end_ignoring(what_);
  }

 private:
  RaceObserver::Ignored what_;
};

// While it lives, what the thread does is done by a parked task. Null stands for the running one.
class [[nodiscard]] OnBehalfOf {
 public:
  explicit OnBehalfOf(RaceTask* task) {
    if (task == nullptr) return;
    own_ = race_engine().current_task();
    race_engine().switch_to(task);
  }
  OnBehalfOf(const OnBehalfOf&) = delete;
  OnBehalfOf& operator=(const OnBehalfOf&) = delete;
  ~OnBehalfOf() {
    if (own_ != nullptr) race_engine().switch_to(own_);
  }

 private:
  RaceTask* own_ = nullptr;
};

}  // namespace heddle::goroutines
