// What the goroutine runtime tells the profilers, if the process has them.
#pragma once

#include "runtime/goroutines/scheduler/state/goroutine.h"
#include "runtime/profile_observer.h"

namespace heddle::goroutines {

// Null until find_profilers() has found them. They and the flag guard no data of the runtime's.
extern constinit Relaxed<const runtime::ProfileObserver*> profilers;

// Call it whenever a thread first enters the runtime.
void find_profilers();

// The profilers, if they want to know of waits.
inline const runtime::ProfileObserver* wait_observer() {
  const runtime::ProfileObserver* observer = profilers;
  const bool wants = observer != nullptr && observer->times_waits->load(std::memory_order_relaxed);
  return wants ? observer : nullptr;
}

inline std::uint32_t labels_to_inherit(const Goroutine& parent) {
  const runtime::ProfileObserver* observer = profilers;
  if (observer == nullptr) return 0;
  return parent.is_thread ? static_cast<std::uint32_t>(observer->current_labels())
                          : parent.labels.load();
}

inline std::size_t count_profiler_threads() {
  const runtime::ProfileObserver* observer = profilers;
  return observer != nullptr ? observer->count_own_threads() : 0;
}

// A wait for the block profile, which as in Go leaves out sleeping and the network.
class [[nodiscard]] TimedWait {
 public:
  explicit TimedWait(WaitReason reason)
      : observer_(reason == WaitReason::sleep || reason == WaitReason::io ? nullptr
                                                                          : wait_observer()),
        began_(observer_ != nullptr ? observer_->begin_wait() : 0) {}
  TimedWait(const TimedWait&) = delete;
  TimedWait& operator=(const TimedWait&) = delete;
  ~TimedWait() {
    if (observer_ != nullptr) observer_->end_wait(began_);
  }

 private:
  const runtime::ProfileObserver* observer_;
  Nanoseconds began_;
};

// A wait for a lock, for the mutex profile.
class [[nodiscard]] LockWait {
 public:
  explicit LockWait(const void* lock) : observer_(wait_observer()), lock_(address_of(lock)) {
    if (observer_ != nullptr && !observer_->join_queue(lock_)) observer_ = nullptr;
  }
  LockWait(const LockWait&) = delete;
  LockWait& operator=(const LockWait&) = delete;
  ~LockWait() {
    if (observer_ != nullptr) observer_->leave_queue(lock_);
  }

 private:
  const runtime::ProfileObserver* observer_;
  Address lock_;
};

// Surrounds an unlock that others may be waiting for.
class [[nodiscard]] HandOver {
 public:
  explicit HandOver(const void* lock) : observer_(wait_observer()) {
    if (observer_ != nullptr) contention_ = observer_->take_contention(address_of(lock));
  }
  HandOver(const HandOver&) = delete;
  HandOver& operator=(const HandOver&) = delete;
  ~HandOver() {
    if (observer_ != nullptr) observer_->charge_contention(contention_);
  }

 private:
  const runtime::ProfileObserver* observer_;
  profiler::Contention contention_;
};

}  // namespace heddle::goroutines
