// What shuffling needs of a race build.
#pragma once

#include <cstdint>

#include "base/address.h"
#include "racert/faults/faults.h"
#include "racert/hooks/atomic_hook.h"
#include "racert/tasks.h"

namespace heddle::runtime::events {

// Atomic operations go straight from the program to the engine. From now on, `listener` runs before
// each. Call it before the program runs.
inline void listen_to_atomics(void (*listener)(Pc place)) {
  racert::before_atomic_operation = listener;
}

// Tasks are numbered in the order of their creation.
inline std::uint64_t number_of_running_task() {
  return static_cast<std::uint64_t>(racert::id_of(racert::current_task()));
}

// Whether a thread, by the kernel's number, may be waiting for Heddle rather than for the program.
inline bool may_wait_for_observer(int thread_id) { return racert::may_wait_for_engine(thread_id); }

}  // namespace heddle::runtime::events
