// The program's signal handlers, and the profilers' own signal.
#pragma once

#include <ucontext.h>

#include <csignal>
#include <new>
#include <optional>
#include <span>

#include "pprof/samplers/cpu.h"
#include "racert/engine.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

// Surrounds a handler of the program's, which may have interrupted the push of a frame.
class [[nodiscard]] RunningHandler {
 public:
  RunningHandler() {
    if (checks_races()) new (&frames) racert::SignalFrames;
  }
  RunningHandler(const RunningHandler&) = delete;
  RunningHandler& operator=(const RunningHandler&) = delete;
  ~RunningHandler() {
    if (checks_races()) frames.~SignalFrames();
  }

 private:
  union {
    racert::SignalFrames frames;
  };
};

// The running code has faulted, and may never go on.
inline void fault_happened() {
  if (checks_races()) racert::check_own_walks();
}

// `signal` is about to end the process. `stack` is empty if nothing is to be said of it.
inline void process_crashing(const siginfo_t& signal, std::span<const Pc> stack) {
  if (checks_races())
    racert::finish_after_crash(
        signal.si_signo,
        signal.si_code > 0 ? std::optional(address_of(signal.si_addr)) : std::nullopt, stack);
}

// SIGPROF has come, and every signal is blocked. False if no observer had asked for it.
inline bool profiling_signal_received(const siginfo_t& signal, const ucontext_t& interrupted) {
  return profiler::take_cpu_sample(signal, interrupted);
}

// The program is about to install a handler of its own for SIGPROF.
inline void profiling_signal_claimed() { profiler::give_up_profiling_signal(); }

}  // namespace heddle::runtime::events
