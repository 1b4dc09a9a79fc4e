// Holding goroutines still. While the gate is closed, no goroutine starts a turn, so a stack that
// has a context does not change.
//
// Each purpose has a bit, which one thread at a time sets and clears. The closer sets it, and makes
// a barrier on every CPU before it reads any context. A worker clears a goroutine's context, and
// then reads the bits. So either the closer finds no context and leaves that stack alone, or the
// worker finds the gate closed, puts the context back and waits. It sleeps on the bits themselves,
// and opening wakes all sleepers, so none stays behind.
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
