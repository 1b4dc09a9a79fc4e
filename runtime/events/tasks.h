// Which task a thread runs as. A task is a thread, a fiber or a goroutine as a race engine knows
// it, so without an engine every task is null.
#pragma once

#include "runtime/events/observers.h"

namespace heddle::runtime::events {

inline Task* current_task() { return checks_races() ? race_engine().current_task() : nullptr; }

// This orders nothing.
inline void switch_to_task(Task* task) {
  if (checks_races()) race_engine().switch_to_task(task);
}

// Gives up, without any order, the task of a detached thread, or one that will not run again.
inline void detach_task(Task* task) {
  if (checks_races()) race_engine().detach_task(task);
}

// While it lives, what the thread does is done by a parked task. Null stands for the running one.
class [[nodiscard]] OnBehalfOf {
 public:
  explicit OnBehalfOf(Task* task) {
    if (task == nullptr) return;
    own_ = current_task();
    events::switch_to_task(task);
  }
  OnBehalfOf(const OnBehalfOf&) = delete;
  OnBehalfOf& operator=(const OnBehalfOf&) = delete;
  ~OnBehalfOf() {
    if (own_ != nullptr) events::switch_to_task(own_);
  }

 private:
  Task* own_ = nullptr;
};

}  // namespace heddle::runtime::events
