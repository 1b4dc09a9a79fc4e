// A task waits, and another ends the wait. None of this orders anything.
#pragma once

#include <cstdint>

#include "base/address.h"
#include "base/clock.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

using WaitReason = tracer::Reason;

// Whether any observer wants to know of waits. If none does, a source need not find out whether a
// call will wait.
inline bool are_waits_timed() {
  // One branch for both.
  return (static_cast<int>(are_waits_profiled()) | static_cast<int>(is_tracing())) != 0;
}

// The calling thread enters and leaves a call in which it may sleep, and of which no other task is
// known to be the cause. A trace may begin between the two.

inline void blocking_call_began(WaitReason reason) {
  if (is_tracing()) observers()->tracer.wait_began(reason);
}

inline void blocking_call_ended() {
  if (is_tracing()) observers()->tracer.resumed();
}

// Just before the running task ends the waits for `object`.
inline void waking(const volatile void* object) {
  if (is_tracing()) observers()->tracer.releasing(address_of(object));
}

// The running task waits together with its thread, from construction until end(), for another to
// call waking(object).
class [[nodiscard]] Wait {
 public:
  Wait(WaitReason reason, Address object, bool may_block = true) : object_(object) {
    if (!may_block || !are_waits_timed()) return;
    if (reason != WaitReason::system_call) began_ = observers()->profilers.begin_wait();
    blocking_call_began(reason);
  }

  // Passes on the result of the call that waited, which is zero if it was woken.
  template <class Result>
  Result end(Result result) const {
    if (is_tracing()) {
      result == 0 ? observers()->tracer.woken_through(object_) : observers()->tracer.resumed();
    }
    if (began_ != 0) observers()->profilers.end_wait(began_);
    return result;
  }

  // In place of end(), if the call found that there was nothing to wait for.
  static void cancel() { blocking_call_ended(); }

 private:
  Address object_;
  Nanoseconds began_ = 0;
};

// The scheduler has the running task parked while this lives, and reports that itself. As in Go,
// the block profile leaves out sleeping and the network.
class [[nodiscard]] ParkedWait {
 public:
  explicit ParkedWait(WaitReason reason) {
    if (!are_waits_profiled() || reason == WaitReason::sleep || reason == WaitReason::network)
      return;
    began_ = observers()->profilers.begin_wait();
  }
  ParkedWait(const ParkedWait&) = delete;
  ParkedWait& operator=(const ParkedWait&) = delete;
  ~ParkedWait() {
    if (began_ != 0) observers()->profilers.end_wait(began_);
  }

 private:
  Nanoseconds began_ = 0;
};

// How the waiters for a lock sleep. The scheduler knows who woke a parked one, but for the others
// the tracer must match the wait with an unlock.
enum class Waiters : std::uint8_t { block_their_threads, are_parked };

// The running task wants a lock that another holds, for as long as this lives.
template <Waiters waiters>
class [[nodiscard]] Contending {
 public:
  explicit Contending(const volatile void* lock)
      : lock_(address_of(lock)),
        is_profiled_(are_waits_profiled() && observers()->profilers.join_queue(lock_)) {
    if constexpr (waiters == Waiters::block_their_threads) {
      observers()->tracer.join_lock_queue(lock_);
    }
  }
  Contending(const Contending&) = delete;
  Contending& operator=(const Contending&) = delete;
  ~Contending() {
    if constexpr (waiters == Waiters::block_their_threads) {
      observers()->tracer.leave_lock_queue(lock_);
    }
    if (is_profiled_) observers()->profilers.leave_queue(lock_);
  }

 private:
  Address lock_;
  bool is_profiled_;
};

// Surrounds an unlock that others may be waiting for. The stack is walked only afterwards, so that
// they do not wait for that too.
template <Waiters waiters>
class [[nodiscard]] HandOver {
 public:
  explicit HandOver(const volatile void* lock) {
    if (are_waits_profiled())
      contention_ = observers()->profilers.take_contention(address_of(lock));
    if constexpr (waiters == Waiters::block_their_threads) {
      if (is_tracing() && observers()->tracer.may_have_waiters(address_of(lock))) waking(lock);
    }
  }
  HandOver(const HandOver&) = delete;
  HandOver& operator=(const HandOver&) = delete;
  ~HandOver() {
    if (contention_.count != 0) observers()->profilers.charge_contention(contention_);
  }

 private:
  profiler::Contention contention_;
};

}  // namespace heddle::runtime::events
