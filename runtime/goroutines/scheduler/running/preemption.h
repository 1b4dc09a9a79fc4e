// Taking a processor from a goroutine that does not give it up.
//
// No goroutine is ever switched out at an arbitrary point. It stops together with its thread, so
// that locks and thread-local state stay as they are, and another thread takes the processor.
#pragma once

#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {

inline constexpr Nanoseconds time_slice = 10 * millisecond;

void install_preemption_handler();

// A timer on the thread's CPU clock. It fires only while the thread runs, so its signal interrupts
// no system call.
void create_cpu_timer(Worker& worker);
void delete_cpu_timer(Worker& worker);

// For the monitor. Asks the worker to yield, unless its processor has moved on from `switches`.
void request_yield(Worker& worker, std::uint64_t switches);

// For the monitor. Takes the processor, unless the worker is inside the runtime or has left it. The
// thread runs on until it next uses the CPU or the runtime.
bool retake(Worker& worker, Processor& processor);

// Stops the worker at the closed gate, at once. A patient request is dropped if the thread is in
// libc, where it may hold a lock.
enum class Patience : std::uint8_t { patient, impatient };
void send_to_gate(Worker& worker, Patience patience);

}  // namespace heddle::goroutines
