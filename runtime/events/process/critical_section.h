// Keeping signal handlers and fork away from Heddle's own state.
#pragma once

#include <new>

#include "pprof/records/exclusive.h"
#include "racert/engine.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

// While it lives, no handler of the program's runs on this thread and no fork copies it, so it may
// take locks and use the arena. It nests, and may contain events, but must not wait for the
// program.
class [[nodiscard]] CriticalSection {
 public:
  CriticalSection() {
    if (checks_races()) {
      new (&in_engine) racert::CriticalSection;
    } else {
      new (&in_profilers) profiler::Exclusive;
    }
  }
  CriticalSection(const CriticalSection&) = delete;
  CriticalSection& operator=(const CriticalSection&) = delete;
  ~CriticalSection() { checks_races() ? in_engine.~CriticalSection() : in_profilers.~Exclusive(); }

 private:
  // The engine's way defers signals, which is cheaper than blocking them.
  union {
    racert::CriticalSection in_engine;
    profiler::Exclusive in_profilers;
  };
};

// Whether a signal has interrupted the race engine, or a critical section of a race build. The
// program's handler must then wait: call notify_when_idle(), and run it from Host::on_idle.
inline bool is_busy() { return checks_races() && racert::is_busy(); }

inline void notify_when_idle() {
  if (checks_races()) racert::notify_when_idle();
}

}  // namespace heddle::runtime::events
