// Stopping the world: keeping every other thread outside the engine. They go on running the
// program until they next need it.
#pragma once

#include "base/blocked_signals.h"
#include "racert/state/thread.h"

namespace heddle::racert {

// Call with signals blocked, and not from inside an Entry. The engine then takes calls from this
// thread alone.
void stop_world();
void restart_world();

void wait_for_world();

class [[nodiscard]] StoppedWorld {
 public:
  StoppedWorld() { stop_world(); }
  StoppedWorld(const StoppedWorld&) = delete;
  StoppedWorld& operator=(const StoppedWorld&) = delete;
  ~StoppedWorld() { restart_world(); }

 private:
  base::BlockedSignals blocked_;
};

}  // namespace heddle::racert
