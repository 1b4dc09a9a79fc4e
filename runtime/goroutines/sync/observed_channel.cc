// Each side releases before it acquires, so a slot passes on only what its two users knew when they
// began: one receiver is not ordered after another by the send between them.
#include "runtime/goroutines/sync/observed_channel.h"

#include "runtime/events/accesses.h"
#include "runtime/events/order.h"
#include "runtime/events/tasks.h"
#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {
namespace {

// If the program's code touches the slot and the engine cannot forget that, each use of the slot
// must come after the whole of the last one.
bool orders_slot(const detail::Channel& channel) {
  return channel.element.move != nullptr && !events::can_forget();
}

// The other side of the channel, on another processor, was the last to use a slot's clocks.
void expect_later_slot(detail::Channel& channel, std::size_t index) {
  constexpr std::size_t lead = 4;  // Operations that take as long as a cache line does to come.
  if (channel.capacity <= lead) return;
  const std::size_t next = index + lead - (index + lead < channel.capacity ? 0 : channel.capacity);
  events::expect_use(channel.sent_clock(next));
  events::expect_use(channel.received_clock(next));
}

// The program's code, run for a parked task, must not use the running one's stack: its variables
// would race with what that task keeps there before and after. Each thread has a stack for this.
template <class Work>
void run_for(events::Task* task, const detail::Channel& channel, Work work) {
  static constinit thread_local bool is_on_spare_stack = false;
  if (task == nullptr || channel.element.move == nullptr || is_on_spare_stack) {
    work();
    return;
  }
  Stack& stack = this_worker()->spare_stack;
  if (!stack) {
    stack = allocate_stack(StackClass::usual);
    events::ignore_races_in(stack.usable());
  }
  is_on_spare_stack = true;
  call_on_stack(stack.usable().end(), [](void* each) { (*static_cast<Work*>(each))(); }, &work);
  is_on_spare_stack = false;
}

}  // namespace

void put_observed(detail::Channel& channel, std::size_t index, void* value, events::Task* sender) {
  const events::OnBehalfOf as_sender(sender);
  expect_later_slot(channel, index);
  if (orders_slot(channel)) {
    events::acquire(channel.received_clock(index));
  } else if (channel.element.move != nullptr) {
    events::forget(range_of(channel.slot(index), channel.element.size));
  }
  run_for(sender, channel, [&] { move_object(channel.element, channel.slot(index), value); });
  if (channel.is_fed_by_timer) return;  // Its clock is that of whoever started the timer.
  events::release_replacing(channel.sent_clock(index));
  if (channel.capacity > 0) events::acquire(channel.received_clock(index));
}

void take_observed(detail::Channel& channel, std::size_t index, void* storage,
                   events::Task* receiver) {
  const events::OnBehalfOf as_receiver(receiver);
  expect_later_slot(channel, index);
  if (!channel.is_fed_by_timer) events::release_replacing(channel.received_clock(index));
  events::acquire(channel.sent_clock(index));
  run_for(receiver, channel, [&] {
    move_object(channel.element, storage, channel.slot(index));
    destroy_object(channel.element, channel.slot(index));
  });
  if (orders_slot(channel)) events::release_replacing(channel.received_clock(index));
}

void hand_over_observed(detail::Channel& channel, void* value, events::Task* sender, void* storage,
                        events::Task* receiver) {
  put_observed(channel, channel.head, value, sender);
  take_observed(channel, channel.head, storage, receiver);
  if (channel.capacity > 0) {
    channel.head = (channel.head + 1) % channel.capacity;
  } else {
    const events::OnBehalfOf as_sender(sender);
    events::acquire(channel.received_clock(0));
  }
}

}  // namespace heddle::goroutines
