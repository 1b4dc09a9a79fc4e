// Stopping the world: keeping every other thread outside the engine. They go on running the
// program until they next need it.
//
// One thread at a time, the holder of a lock, sets and clears `world_stopping`. It sets the flag,
// issues a process barrier, and waits for each thread to be idle. A thread that enters announces
// that it is busy and then reads the flag, and the barrier stands for the fence between the two. So
// either the stopper sees it busy and waits, or it sees the flag and backs out before it has
// touched anything. A Thread that the stopper's walk misses was made by a thread that was still
// inside, and meets the flag when it first enters. Those who back out sleep on the flag, which the
// kernel compares as it puts them to sleep, so no wake-up is lost.
//
// The wait ends because a thread inside the engine never waits for one outside: it takes only locks
// that rank after this one.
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
