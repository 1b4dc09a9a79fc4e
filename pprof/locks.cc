#include "pprof/locks.h"

#include "base/lock.h"

namespace heddle::profiler {
namespace {

constinit base::Lock records_lock;
constinit base::Lock writing_lock;
constinit base::SignalMask holders_mask{};
constinit base::SignalMask mask_before_fork{};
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
  if (--depth != 0) return;
  const base::SignalMask mask = holders_mask;
  records_lock.unlock();
  base::set_signal_mask(mask);
}

}  // namespace

Exclusive::Exclusive() { enter(); }
Exclusive::~Exclusive() { leave(); }

Writing::Writing() { writing_lock.lock(); }
Writing::~Writing() { writing_lock.unlock(); }

void stop_writing_for_fork() {
  const base::SignalMask mask = base::block_signals();
  writing_lock.lock();
  mask_before_fork = mask;
}

void stop_recording_for_fork() { enter(); }

void resume_after_fork() {
  const base::SignalMask mask = mask_before_fork;
  leave();
  writing_lock.unlock();
  base::set_signal_mask(mask);
}

}  // namespace heddle::profiler
