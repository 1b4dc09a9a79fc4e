// A select first tries the cases that look ready, in random order, locking one channel at a time.
// Only to block does it lock them all, in order of address. It then tries each case once more and
// joins every queue before it unlocks any, so it misses no operation.
//
// When it wakes, it locks each channel again to withdraw. A channel whose last handle has gone
// meanwhile is destroyed by the last select to do so: `selects` and `is_orphaned` are both under
// the channel's lock, so either that select or the releaser finds itself last.
#include <algorithm>
#include <span>

#include "base/lock.h"
#include "runtime/events/accesses.h"
#include "runtime/goroutines/scheduler/running/park.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/support/caller.h"
#include "runtime/goroutines/sync/channel.h"

namespace heddle::goroutines {
namespace {

using detail::Case;
using detail::Channel;
using detail::Choice;
using detail::Outcome;

// The two orders are permutations that are spread over the cases, so that nothing is allocated.
struct Scratch {
  ChannelWaiter waiter;
  std::uint32_t nth_to_try;
  std::uint32_t nth_to_lock;
};
static_assert(sizeof(Scratch) <= sizeof(Case::scratch));

constexpr Choice no_choice{.index = 0, .outcome = Outcome::would_block};

class Select {
 public:
  explicit Select(std::span<Case> cases) : cases_(cases) {
    for (std::uint32_t index = 0; index < cases.size(); index++) {
      if (cases[index].channel != nullptr) scratch(count_++).nth_to_try = index;
    }
  }

  Choice try_each() {
    Worker& worker = *this_worker();
    for (std::uint32_t nth = 0; nth < count_; nth++) {
      const std::uint32_t left = count_ - nth;
      if (left > 1) {
        std::swap(scratch(nth).nth_to_try, scratch(nth + worker.random_below(left)).nth_to_try);
      }
      const std::uint32_t index = scratch(nth).nth_to_try;
      Channel& channel = *cases_[index].channel;
      if (!(cases_[index].sends ? channel.may_send() : channel.may_receive())) continue;
      channel.lock.lock();
      const Choice choice = attempt(index);
      channel.lock.unlock();
      if (choice.outcome != Outcome::would_block) return finish(choice);
    }
    return no_choice;
  }

  // After try_each().
  Choice wait() {
    if (count_ == 0) park_for_ever(WaitReason::empty_select);
    sort_by_address();
    for_each_channel([](Channel& channel) { channel.lock.lock(); });
    for (std::uint32_t nth = 0; nth < count_; nth++) {
      const Choice choice = attempt(scratch(nth).nth_to_try);
      if (choice.outcome == Outcome::would_block) continue;
      unlock_all();
      return finish(choice);
    }
    std::atomic<ChannelWaiter*> winner = nullptr;
    for (std::uint32_t nth = 0; nth < count_; nth++) enqueue(scratch(nth).nth_to_try, winner);
    park(WaitReason::select, [&] { unlock_all(); });
    return withdraw(*winner);
  }

  // Outside the runtime.
  void destroy_orphans() {
    for (std::uint32_t nth = 0; nth < orphans_; nth++) {
      destroy_channel(*cases_[scratch(nth).nth_to_lock].channel);
    }
  }

 private:
  [[nodiscard]] Scratch& scratch(std::size_t index) const {
    return *std::launder(reinterpret_cast<Scratch*>(cases_[index].scratch));
  }
  [[nodiscard]] Channel* nth_channel(std::uint32_t nth) const {
    return cases_[scratch(nth).nth_to_lock].channel;
  }
  static WaiterQueue& queue_of(const Case& entry) {
    return entry.sends ? entry.channel->senders : entry.channel->receivers;
  }

  Choice attempt(std::uint32_t index) {
    const Case& entry = cases_[index];
    return {index, (entry.sends ? try_send : try_receive)(*entry.channel, entry.element, woken_)};
  }

  Choice finish(Choice choice) {
    if (woken_ != nullptr) ready(*woken_);
    return choice;
  }

  // Shell's method: in place, and an insertion sort for the usual few cases.
  void sort_by_address() {
    for (std::uint32_t nth = 0; nth < count_; nth++) {
      scratch(nth).nth_to_lock = scratch(nth).nth_to_try;
    }
    std::uint32_t gap = 1;
    while (gap < count_ / 3) gap = (3 * gap) + 1;
    for (; gap > 0; gap /= 3) {
      for (std::uint32_t next = gap; next < count_; next++) {
        for (std::uint32_t at = next; at >= gap && nth_channel(at) < nth_channel(at - gap);
             at -= gap) {
          std::swap(scratch(at).nth_to_lock, scratch(at - gap).nth_to_lock);
        }
      }
    }
  }

  // Once for each channel, however many cases name it.
  template <class Visit>
  void for_each_channel(Visit visit) const {
    const Channel* last = nullptr;
    for (std::uint32_t nth = 0; nth < count_; nth++) {
      Channel* channel = nth_channel(nth);
      if (channel != std::exchange(last, channel)) visit(*channel);
    }
  }

  void unlock_all() const {
    for_each_channel([](Channel& channel) { channel.lock.unlock(); });
  }

  void enqueue(std::uint32_t index, std::atomic<ChannelWaiter*>& winner) {
    const Case& entry = cases_[index];
    ChannelWaiter& waiter = scratch(index).waiter;
    waiter = {.goroutine = &this_goroutine(), .element = entry.element, .winner = &winner};
    queue_of(entry).push(waiter);
    entry.channel->selects++;
  }

  Choice withdraw(const ChannelWaiter& winner) {
    Choice choice{.index = 0, .outcome = winner.outcome};
    for (std::uint32_t nth = 0; nth < count_; nth++) {
      const std::uint32_t index = scratch(nth).nth_to_try;
      Channel& channel = *cases_[index].channel;
      ChannelWaiter& waiter = scratch(index).waiter;
      if (&waiter == &winner) choice.index = index;
      const base::Hold hold(channel.lock);
      if (waiter.is_queued) queue_of(cases_[index]).remove(waiter);
      if (--channel.selects == 0 && channel.is_orphaned) scratch(orphans_++).nth_to_lock = index;
    }
    return choice;
  }

  std::span<Case> cases_;
  std::uint32_t count_ = 0;  // Of the cases that have a channel.
  std::uint32_t orphans_ = 0;
  Goroutine* woken_ = nullptr;
};

}  // namespace
}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

Choice select(Case* cases, std::size_t count, bool block) noexcept {
  turns::point_if_blocking(block);
  if (events::checks_races()) {
    for (const Case& entry : std::span(cases, count)) {
      if (entry.channel == nullptr || !entry.sends) continue;
      events::read(range_of(&entry.channel->is_closed, 1), {HEDDLE_CALLER});
    }
  }
  Select select({cases, count});
  Choice choice{};
  {
    const Scope scope;
    choice = select.try_each();
    if (choice.outcome == Outcome::would_block && block) choice = select.wait();
  }
  select.destroy_orphans();
  return choice;
}

}  // namespace heddle::detail
