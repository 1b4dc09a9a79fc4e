#include "racert/state/world.h"

#include <climits>

#include "racert/state/thread_pool.h"

namespace heddle::racert {
namespace {

constinit base::Lock<base::LockRank::stopped_world> stopper_lock;
constinit Activity stopper_activity = Activity::idle;

}  // namespace

alignas(base::cache_line_size) constinit std::atomic<std::uint32_t> world_stopping = 0;

void stop_world() {
  stopper_lock.lock();
  world_stopping = 1;
  // After this, a thread that tries to enter has either shown that it is busy or sees the flag.
  base::process_barrier();
  Thread& self = *this_thread;
  for (const Thread* thread = first_thread(); thread != nullptr; thread = thread->next) {
    for (base::Backoff backoff; thread != &self && thread->activity != Activity::idle;) {
      backoff.pause();
    }
  }
  stopper_activity = self.activity;
  if (stopper_activity == Activity::idle) set_activity(self, Activity::in_critical_section);
}

void restart_world() {
  if (stopper_activity == Activity::idle) set_activity(*this_thread, Activity::idle);
  world_stopping = 0;
  base::futex_wake(world_stopping, INT_MAX);
  stopper_lock.unlock();
}

void wait_for_world() { base::futex_wait(world_stopping, 1); }

}  // namespace heddle::racert
