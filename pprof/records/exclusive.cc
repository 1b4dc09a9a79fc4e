// A thread holds the lock exactly while its `depth` is above zero. Signals are blocked before the
// lock is taken and until it has been released, so no handler sees the two disagree. `holders_mask`
// is the holder's alone: it is stored after locking, and copied before unlocking.
#include "pprof/records/exclusive.h"

#include "base/blocked_signals.h"
#include "base/fatal.h"
#include "base/lock.h"

namespace heddle::profiler {
namespace {

constexpr base::LockRank rank = base::LockRank::profile_records;

constinit base::Lock<rank> records_lock;
constinit base::SignalMask holders_mask{};
constinit thread_local unsigned depth = 0;

void enter() {
  if (depth == 0) {
    const base::SignalMask mask = base::block_signals();
    records_lock.lock();
    holders_mask = mask;
  }
  depth++;
}

void leave() {
  HEDDLE_DEBUG_CHECK(depth > 0);
  if (--depth != 0) return;
  const base::SignalMask mask = holders_mask;
  records_lock.unlock();
  base::set_signal_mask(mask);
}

}  // namespace

Exclusive::Exclusive() { enter(); }
Exclusive::~Exclusive() { leave(); }

bool Exclusive::is_held() { return depth > 0; }

// Between these, the child's engine takes locks of earlier ranks. It has no other thread to wait
// for, so this lock does not count against them.
void stop_recording_for_fork() {
  enter();
  base::note_released(rank);
}

void resume_recording_after_fork() {
  base::note_acquired(rank);
  leave();
}

}  // namespace heddle::profiler
