#include "runtime/goroutines/sync/channel.h"

#include "base/lock.h"
#include "runtime/events/accesses.h"
#include "runtime/events/order.h"
#include "runtime/events/tasks.h"
#include "runtime/goroutines/scheduler/running/park.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/support/caller.h"
#include "runtime/goroutines/sync/observed_channel.h"

namespace heddle::goroutines {
namespace {

using detail::Channel;
using detail::Outcome;

std::size_t wrap(const Channel& channel, std::size_t index) {
  return index >= channel.capacity ? index - channel.capacity : index;
}

bool is_consistent(const Channel& channel) {
  return channel.lock.is_held() && channel.count <= channel.capacity &&
         channel.head < std::max<std::size_t>(channel.capacity, 1) &&
         (channel.count == 0 || channel.receivers.empty()) &&
         (channel.count == channel.capacity || channel.senders.empty()) &&
         (!channel.is_closed || (channel.receivers.empty() && channel.senders.empty()));
}

// Here and below, a null waiter stands for the caller.
events::Task* task_of(const ChannelWaiter* waiter) {
  return waiter == nullptr ? nullptr : waiter->goroutine->race_task;
}

[[gnu::always_inline]] inline void put(Channel& channel, void* value, const ChannelWaiter* sender) {
  const std::size_t index = wrap(channel, channel.head + channel.count);
  if (events::checks_races()) {
    put_observed(channel, index, value, task_of(sender));
  } else {
    move_object(channel.element, channel.slot(index), value);
  }
}

[[gnu::always_inline]] inline void hand_over(Channel& channel, void* value,
                                             const ChannelWaiter* sender, void* storage,
                                             const ChannelWaiter* receiver) {
  if (events::checks_races()) {
    hand_over_observed(channel, value, task_of(sender), storage, task_of(receiver));
  } else {
    move_object(channel.element, storage, value);
  }
}

[[gnu::always_inline]] inline void take(Channel& channel, void* storage) {
  if (events::checks_races()) {
    take_observed(channel, channel.head, storage, nullptr);
  } else {
    move_object(channel.element, storage, channel.slot(channel.head));
    destroy_object(channel.element, channel.slot(channel.head));
  }
}

[[gnu::always_inline]] inline Outcome send_now(Channel& channel, void* value, Goroutine*& woken) {
  HEDDLE_DEBUG_CHECK(is_consistent(channel));
  if (channel.is_closed) return Outcome::closed;
  if (ChannelWaiter* receiver = channel.receivers.claim()) {
    hand_over(channel, value, nullptr, receiver->element, receiver);
    woken = receiver->goroutine;
    return Outcome::done;
  }
  if (channel.count == channel.capacity) return Outcome::would_block;
  put(channel, value, nullptr);
  channel.count += 1;
  return Outcome::done;
}

[[gnu::always_inline]] inline Outcome receive_now(Channel& channel, void* storage,
                                                  Goroutine*& woken) {
  HEDDLE_DEBUG_CHECK(is_consistent(channel));
  ChannelWaiter* sender = channel.senders.claim();
  if (channel.count > 0) {
    take(channel, storage);
    // A full buffer stays full, also to those who look without the lock.
    if (sender != nullptr) {
      put(channel, sender->element, sender);
    } else {
      channel.count -= 1;
    }
    channel.head = wrap(channel, channel.head + 1);
  } else if (sender != nullptr) {
    hand_over(channel, sender->element, sender, storage, nullptr);
  } else if (channel.is_closed) {
    events::acquire(channel.close_clock);
    return Outcome::closed;
  } else {
    return Outcome::would_block;
  }
  if (sender != nullptr) woken = sender->goroutine;
  return Outcome::done;
}

template <auto attempt>
[[gnu::always_inline]] inline Outcome operate(Channel& channel, void* element, bool block,
                                              WaiterQueue& queue, WaitReason reason) {
  const Scope scope;
  Goroutine* woken = nullptr;
  channel.lock.lock();
  const Outcome outcome = attempt(channel, element, woken);
  if (outcome != Outcome::would_block || !block) {
    channel.lock.unlock();
    if (woken != nullptr) ready(*woken);
    return outcome;
  }
  ChannelWaiter waiter{.goroutine = &this_goroutine(), .element = element, .winner = nullptr};
  queue.push(waiter);
  park(reason, [&] { channel.lock.unlock(); });
  return waiter.outcome;
}

Outcome operate_on_nil(bool block, WaitReason reason) {
  if (!block) return Outcome::would_block;
  const Scope scope;
  park_for_ever(reason);
}

std::size_t buffer_offset(std::size_t size, const detail::Type& element) {
  return round_up(size, element.alignment);
}

}  // namespace

void* allocate_channel(std::size_t size, const detail::Type& element, std::size_t capacity) {
  const std::size_t slots = events::checks_races() ? std::max<std::size_t>(capacity, 1) : capacity;
  const std::size_t slot_size =
      element.size + (events::checks_races() ? 2 * Channel::clock_spacing : 0);
  if (slots > (std::size_t{1} << base::user_address_bits) / slot_size) return nullptr;
  return try_allocate_for_program(buffer_offset(size, element) + (slots * slot_size),
                                  element.alignment);
}

void initialize_channel(Channel& channel, std::size_t size, const detail::Type& element,
                        std::size_t capacity) {
  channel.element = element;
  channel.capacity = capacity;
  channel.buffer = reinterpret_cast<char*>(&channel) + buffer_offset(size, element);
}

void destroy_channel(Channel& channel) {
  HEDDLE_DEBUG_CHECK(channel.references == 0 && channel.selects == 0);
  for (std::size_t left = 0; channel.element.destroy != nullptr && left < channel.count; left++) {
    const std::size_t index = wrap(channel, channel.head + left);
    events::acquire(channel.sent_clock(index));
    channel.element.destroy(channel.slot(index));
  }
  free_for_program(&channel);
}

Outcome try_send(Channel& channel, void* value, Goroutine*& woken) {
  return send_now(channel, value, woken);
}

Outcome try_receive(Channel& channel, void* storage, Goroutine*& woken) {
  return receive_now(channel, storage, woken);
}

void close_channel(Channel& channel, const void* clock, GoroutineList& woken) {
  channel.close_clock = clock;
  channel.is_closed = true;
  for (WaiterQueue* queue : {&channel.receivers, &channel.senders}) {
    while (ChannelWaiter* waiter = queue->claim()) {
      if (events::checks_races() && queue == &channel.receivers) {
        const events::OnBehalfOf as_receiver(task_of(waiter));
        events::acquire(clock);
      }
      waiter->outcome = Outcome::closed;
      woken.push_back(*waiter->goroutine);
    }
  }
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

Channel* make_channel(const Type& element, std::size_t capacity) noexcept {
  void* memory = allocate_channel(sizeof(Channel), element, capacity);
  if (memory == nullptr) return nullptr;
  auto* channel = new (memory) Channel;
  initialize_channel(*channel, sizeof(Channel), element, capacity);
  return channel;
}

void retain(Channel* channel) noexcept { channel->references++; }

void release(Channel* channel) noexcept {
  while (channel != nullptr && --channel->references == 0) {
    Channel& dropped = *std::exchange(channel, nullptr);
    bool is_in_use = false;
    {
      const Scope scope;
      if (dropped.finalize != nullptr) channel = dropped.finalize(dropped);
      const base::Hold hold(dropped.lock);
      is_in_use = dropped.is_orphaned = dropped.selects > 0;
    }
    if (!is_in_use) destroy_channel(dropped);
  }
}

Outcome send(Channel* channel, void* value, bool block) noexcept {
  turns::point_if_blocking(block);
  if (channel == nullptr) return operate_on_nil(block, WaitReason::nil_chan_send);
  events::read(range_of(&channel->is_closed, 1), {HEDDLE_CALLER});
  if (!block && !channel->may_send()) return Outcome::would_block;
  return operate<send_now>(*channel, value, block, channel->senders, WaitReason::chan_send);
}

Outcome receive(Channel* channel, void* storage, bool block) noexcept {
  turns::point_if_blocking(block);
  if (channel == nullptr) return operate_on_nil(block, WaitReason::nil_chan_receive);
  if (!block && !channel->may_receive()) return Outcome::would_block;
  return operate<receive_now>(*channel, storage, block, channel->receivers,
                              WaitReason::chan_receive);
}

Outcome close(Channel* channel) noexcept {
  turns::point();
  events::write(range_of(&channel->is_closed, 1), {HEDDLE_CALLER});
  const Scope scope;
  GoroutineList woken;
  {
    const base::Hold hold(channel->lock);
    if (channel->is_closed) return Outcome::closed;
    events::release(&channel->close_clock);
    close_channel(*channel, &channel->close_clock, woken);
  }
  ready_all(woken);
  return Outcome::done;
}

std::size_t size_of(const Channel* channel) noexcept {
  turns::point();
  return channel == nullptr ? 0 : std::size_t{channel->count};
}

std::size_t capacity_of(const Channel* channel) noexcept {
  return channel == nullptr ? 0 : channel->capacity;
}

}  // namespace heddle::detail
