#include "runtime/shuffle/turn_order.h"

#include <algorithm>
#include <functional>

namespace heddle::shuffle {
namespace {

constexpr unsigned wait_digits = 16;
constexpr unsigned slow_sites = 8;  // One in this many.

// A switch may cost as much as some hundred points.
constexpr std::uint64_t free_switches = 2048;
constexpr std::uint64_t points_per_switch = 256;

}  // namespace

void TurnOrder::seed(std::uint64_t seed) {
  random_ = Random(seed);
  rarity_ = 2 + static_cast<unsigned>(random_.of_any_size(5));
  preempts_ = random_.one_in(2);
}

TurnOrder::Traits TurnOrder::draw_traits() {
  return {.usual_wait = random_.of_any_size(wait_digits), .foreign_locks = 0};
}

// A thread's record is new to this when it first asks. A goroutine's is renewed by add().
TurnOrder::Traits& TurnOrder::traits_of(const void* task) {
  const std::uint64_t key = raw(address_of(task));
  if (traits_.find(key) == nullptr) traits_.insert(key, draw_traits());
  return *traits_.find(key);
}

TurnOrder::SiteRecord& TurnOrder::record_of(Site site) {
  const std::uint64_t key = site.key();
  if (SiteRecord* record = sites_.find(key)) return *record;
  sites_.insert(key, {.visits = 0, .is_slow = random_.one_in(slow_sites)});
  return *sites_.find(key);
}

void TurnOrder::add(void* task, Arrival arrival) {
  if (arrival == Arrival::created) traits_.insert(raw(address_of(task)), draw_traits());
  const std::uint64_t wait = arrival == Arrival::paused || random_.one_in(4)
                                 ? random_.of_any_size(wait_digits)
                                 : traits_of(task).usual_wait;
  waiting_.push_back({.due = time_ + wait, .tiebreak = random_.bits(), .task = task});
  std::ranges::push_heap(waiting_, std::greater{});
}

void* TurnOrder::take_next() {
  time_++;
  if (waiting_.empty()) return nullptr;
  std::ranges::pop_heap(waiting_, std::greater{});
  return waiting_.pop_back().task;
}

TurnOrder::Verdict TurnOrder::judge(Site site) {
  time_++;
  SiteRecord& record = record_of(site);
  if (random_.below((record.visits++ + visits_that_halve) * rarity_) < visits_that_halve) {
    return random_.one_in(4) ? Verdict::give_way : Verdict::outlast_timer;
  }
  if (waiting_.empty() || frequent_switches_ > free_switches + (time_ / points_per_switch)) {
    return Verdict::go_on;
  }
  // Even a seed that prefers long turns ends one that may be a spin for another goroutine.
  const std::uint64_t grace = preempts_ ? 0 : points_per_switch;
  const bool is_overdue = waiting_[0].due + grace <= time_;
  if (!is_overdue && !(preempts_ && record.is_slow)) return Verdict::go_on;
  frequent_switches_++;
  return Verdict::give_way;
}

}  // namespace heddle::shuffle
