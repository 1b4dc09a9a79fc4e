#include "runtime/goroutines/time/timer_heap.h"

#include "base/lock.h"
#include "runtime/goroutines/scheduler/state/polling.h"

namespace heddle::goroutines {
namespace {

constexpr std::size_t arity = 4;
constexpr int most_fired_at_once = 128;

}  // namespace

void TimerHeap::put(std::size_t position, const Entry& entry) {
  entries_[position] = entry;
  if (entry.removable == Removable::yes) entry.timer->position = position;
}

bool TimerHeap::is_in_order_at(std::size_t position) const {
  const std::size_t first_child = (position * arity) + 1;
  for (std::size_t child = first_child; child < std::min(first_child + arity, entries_.size());
       child++) {
    if (entries_[child].when < entries_[position].when) return false;
  }
  return position == 0 || entries_[(position - 1) / arity].when <= entries_[position].when;
}

// Fills the hole at `position`, moving it up or down to where `entry` belongs.
void TimerHeap::settle(std::size_t position, Entry entry) {
  while (position > 0 && entry.when < entries_[(position - 1) / arity].when) {
    const std::size_t parent = (position - 1) / arity;
    put(std::exchange(position, parent), entries_[parent]);
  }
  for (std::size_t first = 0; (first = (position * arity) + 1) < entries_.size();) {
    std::size_t least = first;
    for (std::size_t child = first + 1; child < std::min(first + arity, entries_.size()); child++) {
      if (entries_[child].when < entries_[least].when) least = child;
    }
    if (entries_[least].when >= entry.when) break;
    put(std::exchange(position, least), entries_[least]);
  }
  put(position, entry);
  HEDDLE_DEBUG_CHECK(lock.is_held() && is_in_order_at(position));
}

void TimerHeap::remove_at(std::size_t position) {
  entries_[position].timer->position = Timer::not_pending;
  const Entry last = entries_.pop_back();
  if (position < entries_.size()) settle(position, last);
}

// It only grows here, so a reader that sees the old value merely looks too early.
void TimerHeap::publish_earliest() {
  earliest_.store(entries_.empty() ? Instant::never : entries_[0].when, std::memory_order_relaxed);
}

void TimerHeap::add(Timer& timer, Instant when, Removable removable) {
  HEDDLE_DEBUG_CHECK(timer.position == Timer::not_pending);
  // A deadline that never comes is pending all the same.
  const Entry entry{.when = when, .timer = &timer, .removable = removable};
  entries_.push_back(entry);
  settle(entries_.size() - 1, entry);
  if (when >= earliest_) return;
  earliest_ = when;
  wake_poller_by(when);
}

bool TimerHeap::remove(Timer& timer) {
  if (timer.position == Timer::not_pending) return false;
  HEDDLE_DEBUG_CHECK(lock.is_held() && entries_[timer.position].timer == &timer);
  remove_at(timer.position);
  publish_earliest();
  return true;
}

void TimerHeap::run(Instant time) {
  const base::Hold hold(lock);
  for (int fired = 0; fired < most_fired_at_once && earliest_ <= time; fired++) {
    Entry due = entries_[0];
    HEDDLE_DEBUG_CHECK(due.when == earliest_);
    if (const Nanoseconds period = due.timer->period; period > 0) {
      due.when = time + (period - ((time - due.when) % period));
      settle(0, due);
    } else {
      remove_at(0);
    }
    due.timer->fire(*due.timer, time);
    publish_earliest();
  }
}

}  // namespace heddle::goroutines
