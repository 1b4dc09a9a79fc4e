// Holding goroutines still. While the gate is closed, no goroutine starts a turn, so a stack that
// has a context does not change.
#pragma once

#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {

// A dump stops ordinary threads that wake from a wait too. The process's exit does not.
enum class Closure : std::uint32_t { dump = 1, exit = 2 };

extern constinit std::atomic<std::uint32_t> gate_closures;

// One thread at a time closes it for each purpose. That thread itself may pass.
void close_gate(Closure purpose);
void open_gate(Closure purpose);

inline bool is_gate_closed_for(Closure purpose) {
  return (gate_closures & static_cast<std::uint32_t>(purpose)) != 0;
}

[[gnu::cold]] bool is_stopped_by(std::uint32_t closures, const Worker& worker);

inline bool is_gate_closed_to(const Worker& worker) {
  const std::uint32_t closures = gate_closures;
  return closures != 0 && is_stopped_by(closures, worker);
}

[[gnu::cold]] void wait_at_gate(Worker& worker);

}  // namespace heddle::goroutines
