// The addresses in a bucket form a digital search tree: at each level, one more bit of the hash
// picks the child. It needs no balancing, and any leaf below a node may take that node's place.
#include "runtime/goroutines/sync/wait_queue.h"

#include "base/lock.h"
#include "runtime/goroutines/scheduler/running/park.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"
#include "runtime/goroutines/time/timers.h"

namespace heddle::goroutines {

struct alignas(base::cache_line_size) Bucket {
  SpinLock<base::LockRank::wait_queue> lock;
  Waiter* root = nullptr;
};

namespace {

constexpr std::size_t bucket_count = 1024;

constinit std::array<Bucket, bucket_count> buckets{};

}  // namespace

Waiter::Waiter(const void* address, Instant deadline)
    : address_(address), goroutine_(&this_goroutine()) {
  if (deadline == Instant::never) return;
  fire = time_out;
  heap_ = &nearest_timer_heap();
  const base::Hold hold(heap_->lock);
  heap_->add(*this, deadline);
}

Waiter::~Waiter() {
  if (heap_ == nullptr) return;
  const base::Hold hold(heap_->lock);
  heap_->remove(*this);
}

void Waiter::time_out(Timer& timer, Instant /*time*/) {
  auto& waiter = static_cast<Waiter&>(timer);
  WaitQueue queue(waiter.address_);
  if (waiter.stage_ == Stage::arriving) {
    waiter.stage_ = Stage::timed_out;
  } else if (waiter.stage_ != Stage::woken) {
    queue.finish(waiter, Stage::timed_out);
  }
}

WaitQueue::WaitQueue(const void* address)
    : address_(address),
      hash_(base::scatter(raw(address_of(address)))),
      bucket_(&buckets[hash_ % bucket_count]) {
  bucket_->lock.lock();
}

WaitQueue::~WaitQueue() {
  if (bucket_ != nullptr) bucket_->lock.unlock();
  ready_all(woken_);
}

Waiter** WaitQueue::find() const {
  HEDDLE_DEBUG_CHECK(bucket_ != nullptr && bucket_->lock.is_held());
  Waiter** link = &bucket_->root;
  for (std::uint64_t bits = hash_ / bucket_count; *link != nullptr && (*link)->address_ != address_;
       bits /= 2) {
    link = &(*link)->children_[bits % 2];
  }
  return link;
}

// With no successor of its own address, a leaf takes the place.
void WaitQueue::replace_first(Waiter** link, Waiter* successor) {
  const Waiter& first = **link;
  if (successor == nullptr) {
    Waiter** leaf = link;
    for (auto* children = &(*leaf)->children_; (*children)[0] != (*children)[1];
         children = &(*leaf)->children_) {
      leaf = &(*children)[(*children)[0] == nullptr ? 1 : 0];
    }
    successor = std::exchange(*leaf, nullptr);
    if (leaf == link) return;
  }
  successor->children_ = first.children_;
  *link = successor;
}

void WaitQueue::push(Waiter& waiter, Place place) {
  if (waiter.stage_ != Waiter::Stage::arriving) return;
  waiter.stage_ = Waiter::Stage::queued;
  Waiter** link = find();
  Waiter* first = *link;
  if (first == nullptr) {
    *link = waiter.next_ = waiter.previous_ = &waiter;
    return;
  }
  waiter.next_ = first;
  waiter.previous_ = std::exchange(first->previous_, &waiter);
  waiter.previous_->next_ = &waiter;
  if (place == Place::front) replace_first(link, &waiter);
}

void WaitQueue::sleep(Waiter& waiter, WaitReason reason) {
  auto& lock = std::exchange(bucket_, nullptr)->lock;
  if (waiter.stage_ != Waiter::Stage::queued) {
    lock.unlock();
    return;
  }
  waiter.stage_ = Waiter::Stage::asleep;
  park(reason, [&] { lock.unlock(); });
}

void WaitQueue::finish(Waiter& waiter, Waiter::Stage stage) {
  HEDDLE_DEBUG_CHECK(waiter.stage_ == Waiter::Stage::queued ||
                     waiter.stage_ == Waiter::Stage::asleep);
  HEDDLE_DEBUG_CHECK(waiter.address_ == address_ && waiter.next_->previous_ == &waiter);
  if (Waiter** link = find(); *link == &waiter) {
    replace_first(link, waiter.next_ == &waiter ? nullptr : waiter.next_);
  }
  waiter.previous_->next_ = waiter.next_;
  waiter.next_->previous_ = waiter.previous_;
  if (std::exchange(waiter.stage_, stage) == Waiter::Stage::asleep) {
    woken_.push_back(*waiter.goroutine_);
  }
}

Waiter* WaitQueue::wake_first() {
  Waiter* first = *find();
  if (first != nullptr) finish(*first, Waiter::Stage::woken);
  return first;
}

}  // namespace heddle::goroutines
