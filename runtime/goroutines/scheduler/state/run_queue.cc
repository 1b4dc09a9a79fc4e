#include "runtime/goroutines/scheduler/state/run_queue.h"
#include "base/lock.h"

namespace heddle::goroutines {

constinit GlobalQueue global_queue;

std::size_t GlobalQueue::size() {
  const base::Hold hold(lock_);
  admit_arrivals();
  return size_ = list_.size();
}

void GlobalQueue::push(Goroutine& goroutine) {
  HEDDLE_DEBUG_CHECK(goroutine.state == State::runnable && !goroutine.is_thread);
  goroutine.next = arrivals_;
  while (!arrivals_.compare_exchange_weak(goroutine.next, &goroutine)) {
  }
}

void GlobalQueue::push(GoroutineList list) {
  const base::Hold hold(lock_);
  admit_arrivals();
  list_.append(list);
  size_ = list_.size();
}

GoroutineList GlobalQueue::take(std::size_t takers, std::size_t most) {
  GoroutineList taken;
  if (empty()) return taken;
  const base::Hold hold(lock_);
  if (list_.empty()) admit_arrivals();
  const std::size_t count = std::min({list_.size(), (list_.size() / takers) + 1, most});
  while (taken.size() < count) taken.push_back(*list_.pop_front());
  size_ = list_.size();
  return taken;
}

void GlobalQueue::admit_arrivals() {
  if (arrivals_ == nullptr) return;
  size_ = list_.size() + 1;
  GoroutineList in_order;
  for (Goroutine* latest = arrivals_.exchange(nullptr); latest != nullptr;) {
    in_order.push_front(*std::exchange(latest, latest->next));
  }
  list_.append(in_order);
}

std::uint32_t LocalQueue::take_half(Batch& batch) {
  while (true) {
    std::uint32_t head = head_;
    // If `head` has gone stale the count is wrong, and the exchange fails.
    const std::uint32_t count = std::min((tail_ - head + 1) / 2, capacity / 2);
    for (std::uint32_t index = 0; index < count; index++) {
      batch[index] = ring_[(head + index) % capacity];
    }
    if (count == 0 || head_.compare_exchange_strong(head, head + count)) return count;
  }
}

void LocalQueue::steal_from(LocalQueue& victim) {
  Batch batch;
  const std::uint32_t count = victim.take_half(batch);
  for (std::uint32_t index = 0; index < count; index++) push(*batch[index]);
}

void LocalQueue::spill() {
  Batch batch;
  const std::uint32_t count = take_half(batch);
  GoroutineList list;
  for (std::uint32_t index = 0; index < count; index++) list.push_back(*batch[index]);
  global_queue.push(list);
}

}  // namespace heddle::goroutines
