// What one goroutine has done lately, from which the time of its tasks and regions is taken.
#pragma once

#include <algorithm>
#include <vector>

#include "trace/view/summary.h"

namespace heddle::tracer::view {

inline void add(Times& sum, const Times& more) {
  for (std::size_t state = 0; state < sum.size(); state++) sum[state] += more[state];
}

// The time of a task or a region, and the longest wait in it.
struct Spent {
  void add(const Spent& more) {
    view::add(times, more.times);
    if (more.longest.length() > longest.length()) longest = more.longest;
  }

  Times times{};
  ExplainedWait longest;
};

// A goroutine's last few waits that are longer than all that came after them. A waker that itself
// waited for most of another's wait passes the blame on.
class Excuses {
 public:
  void note(const ExplainedWait& wait) {
    while (!waits_.empty() && waits_.back().until - waits_.back().from <= wait.length()) {
      waits_.pop_back();
    }
    if (waits_.size() == most_waits) waits_.erase(waits_.begin());
    waits_.push_back({wait.begin, wait.end, wait.cause.length() != 0 ? wait.cause : Wait{wait}});
  }

  // Empty if there is none.
  [[nodiscard]] Wait cause_of(const Wait& wait) const {
    for (const Excuse& each : waits_) {
      const Time from = std::max(each.from, wait.begin);
      if (each.until > from && each.until - from > wait.length() / 2) return each.cause;
    }
    return {};
  }

 private:
  struct Excuse {
    Time from;
    Time until;
    Wait cause;
  };

  static constexpr std::size_t most_waits = 4;

  std::vector<Excuse> waits_;
};

class Activity {
 public:
  // A moment, from which to measure later.
  struct Start {
    Time time = 0;
    Times times{};
  };

  struct Region {
    Start start;
    std::uint64_t task = 0;
    StringId name{};
  };

  void note(State state, Time length) { times_[static_cast<std::size_t>(state)] += length; }

  // Keeps the waits that are longer than all that came after them.
  void note_wait(const ExplainedWait& wait) {
    if (open_tasks == 0 && regions.empty()) return waits_.clear();
    while (!waits_.empty() && waits_.back().length() <= wait.length()) waits_.pop_back();
    if (waits_.size() == most_waits) waits_.pop_back();
    waits_.push_back(wait);
  }

  [[nodiscard]] Start start(const Goroutine& goroutine, Time now) const {
    Start start{.time = now, .times = times_};
    start.times[static_cast<std::size_t>(goroutine.state)] += now - goroutine.since;
    return start;
  }

  [[nodiscard]] Spent spent_since(const Start& then, const Goroutine& goroutine, Time now) const {
    Spent spent{.times = start(goroutine, now).times};
    for (std::size_t state = 0; state < state_count; state++)
      spent.times[state] -= then.times[state];
    const auto longest = std::ranges::lower_bound(waits_, then.time, {}, &Wait::begin);
    if (longest != waits_.end()) spent.longest = *longest;
    return spent;
  }

  // Whether one of the innermost regions belongs to the task.
  [[nodiscard]] bool is_in_region_of(std::uint64_t task) const {
    const std::size_t looked_at = std::min<std::size_t>(regions.size(), 64);
    return std::ranges::count(std::span(regions).last(looked_at), task, &Region::task) != 0;
  }

  std::vector<Region> regions;  // Those that are open, the outermost first.
  std::size_t open_tasks = 0;   // That it has begun.

 private:
  static constexpr std::size_t most_waits = 32;

  Times times_{};
  std::vector<ExplainedWait> waits_;
};

}  // namespace heddle::tracer::view
