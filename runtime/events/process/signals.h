// The program's signal handlers, and the profilers' own signal.
#pragma once

#include <ucontext.h>

#include <csignal>
#include <new>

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

// SIGPROF has come, and every signal is blocked. False if no observer had asked for it.
inline bool profiling_signal_received(const siginfo_t& signal, const ucontext_t& interrupted) {
  return profiler::take_cpu_sample(signal, interrupted);
}

// The program is about to install a handler of its own for SIGPROF.
inline void profiling_signal_claimed() { profiler::give_up_profiling_signal(); }

}  // namespace heddle::runtime::events
