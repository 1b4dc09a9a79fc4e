// The profilers' two locks. Each is held with signals blocked, and fork waits for both, so holding
// either satisfies the arena's rules. Writing comes before Exclusive.
#pragma once

#include "base/blocked_signals.h"

namespace heddle::profiler {

// Guards all that is recorded. It nests, is held briefly, and its holder never calls libc.
class [[nodiscard]] Exclusive {
 public:
  Exclusive();
  Exclusive(const Exclusive&) = delete;
  Exclusive& operator=(const Exclusive&) = delete;
  ~Exclusive();
};

// Guards the symbolizer, for as long as it takes to write one profile. Recording goes on meanwhile.
class [[nodiscard]] Writing {
 public:
  Writing();
  Writing(const Writing&) = delete;
  Writing& operator=(const Writing&) = delete;
  ~Writing();

 private:
  base::BlockedSignals blocked_;
};

// Call them in this order.
void stop_writing_for_fork();
void stop_recording_for_fork();
void resume_after_fork();

}  // namespace heddle::profiler
