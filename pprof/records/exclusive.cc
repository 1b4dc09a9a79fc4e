#include "pprof/records/exclusive.h"

#include "base/blocked_signals.h"
#include "base/lock.h"

namespace heddle::profiler {
namespace {

constinit base::Lock records_lock;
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
  if (--depth != 0) return;
  const base::SignalMask mask = holders_mask;
  records_lock.unlock();
  base::set_signal_mask(mask);
}

}  // namespace

Exclusive::Exclusive() { enter(); }
Exclusive::~Exclusive() { leave(); }

void stop_recording_for_fork() { enter(); }
void resume_recording_after_fork() { leave(); }

}  // namespace heddle::profiler
