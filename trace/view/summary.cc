#include "trace/view/summary.h"

#include <deque>
#include <memory>

#include "base/unicode.h"
#include "trace/view/activity.h"

namespace heddle::tracer::view {
namespace {

constexpr std::size_t most_kinds = 2000;
constexpr std::size_t most_places = 100'000;
constexpr std::size_t most_logs = 3;
constexpr std::size_t longest_log = 100;

// Heddle puts the steps that it could not see a nanosecond apart.
constexpr Time unmeasured_latency = 10;

// Numbers the kinds in one of the summary's lists. Those beyond the limit share the last.
class Kinds {
 public:
  explicit Kinds(std::vector<Kind>& kinds) : kinds_(kinds) {}

  template <class Name>
  std::uint32_t index_of(std::uint64_t key, Name name) {
    if (const auto found = indices_.find(key); found != indices_.end()) return found->second;
    if (kinds_.size() < most_kinds) {
      indices_[key] = kinds_.size();
      kinds_.push_back({.name = name()});
    } else if (kinds_.size() == most_kinds) {
      kinds_.push_back({.name = "[all others]"});
    }
    return kinds_.size() - 1;
  }

 private:
  std::vector<Kind>& kinds_;
  std::unordered_map<std::uint64_t, std::uint32_t> indices_;
};

class Summarizer final : public Listener {
 public:
  Summarizer(Summary& summary, const Names& names, std::size_t slowest)
      : summary_(summary), names_(names), slowest_(slowest) {}

  void created(const Goroutine& goroutine, const Goroutine* /*creator*/) override {
    (names_.is_thread(goroutine.who) ? summary_.threads : summary_.goroutines)++;
    const StackId group = goroutine.who.group;
    const std::span<const Frame> frames = names_.trace().stack(group);
    if (followed_.size() <= goroutine.slot) followed_.resize(goroutine.slot + 1);
    Followed& followed = followed_[goroutine.slot] = {.goroutine = &goroutine};
    followed.group =
        groups_.index_of(frames.empty() ? static_cast<std::uint64_t>(group) : frames.front().pc,
                         [&] { return names_.function(group); });
    summary_.groups[followed.group].count++;
  }

  void changing(const Goroutine& goroutine, const Change& change) override {
    Followed& followed = followed_[goroutine.slot];
    const Time length = change.time - goroutine.since;
    summary_.groups[followed.group].times[static_cast<std::size_t>(goroutine.state)] += length;
    if (followed.activity) followed.activity->note(goroutine.state, length);
    if (goroutine.state == State::running) return;
    if (goroutine.state == State::runnable && !change.is_last &&
        (length >= unmeasured_latency || !names_.trace().is_heddles)) {
      summary_.latencies.add(length);
    }
    const ExplainedWait wait = explain(goroutine, change);
    if (followed.activity) followed.activity->note_wait(wait);
    if (is_blocked(goroutine.state)) remember(followed, wait);
  }

  void ended(const Goroutine& goroutine) override {
    close_regions(followed_[goroutine.slot], goroutine.since, true);
    followed_[goroutine.slot] = {};
  }

  void task_began(const Mark& mark, std::uint64_t /*parent*/) override {
    if (tasks_.size() == most_open_tasks || tasks_.contains(mark.task)) {
      summary_.marks_left_out++;
      return;
    }
    OpenTask& task = tasks_[mark.task] = {.name = mark.name, .start = {.time = mark.time}};
    if (mark.goroutine == nullptr) return;
    Activity& activity = activity_of(*mark.goroutine);
    activity.open_tasks++;
    task.start = activity.start(*mark.goroutine, mark.time);
    task.creator = mark.goroutine->who.id;
    task.creators_slot = mark.goroutine->slot;
  }

  void task_ended(const Mark& mark) override {
    const auto found = tasks_.find(mark.task);
    if (found == tasks_.end()) return;
    const Followed* creator = creator_of(found->second);
    if (creator != nullptr) creator->activity->open_tasks--;
    const bool stayed = creator != nullptr && creator->goroutine == mark.goroutine;
    if (!stayed && mark.goroutine != nullptr) count_open_region(mark, found->second);
    close_task(mark.task, found->second, stayed ? creator : nullptr, mark.time, true);
    tasks_.erase(found);
  }

  void region_began(const Mark& mark) override {
    if (open_regions_ == most_open_regions) {
      summary_.marks_left_out++;
      return;
    }
    open_regions_++;
    Activity& activity = activity_of(*mark.goroutine);
    activity.regions.push_back({activity.start(*mark.goroutine, mark.time), mark.task, mark.name});
  }

  // One that began before the trace has no beginning in it.
  void region_ended(const Mark& mark) override {
    Followed& followed = followed_[mark.goroutine->slot];
    if (!followed.activity || followed.activity->regions.empty()) return;
    const Activity::Region& region = followed.activity->regions.back();
    if (region.task == mark.task && region.name == mark.name)
      close_region(followed, mark.time, true);
  }

  void logged(const Mark& mark, std::string_view message) override {
    const auto found = tasks_.find(mark.task);
    if (found == tasks_.end()) return;
    std::vector<Log>& logs = found->second.more().logs;
    if (logs.size() == most_logs) return;
    logs.push_back({mark.name, std::string(base::whole_characters(message, longest_log))});
  }

  void heap_changed(Time /*time*/, std::uint64_t bytes) override {
    const auto [least, most] = summary_.heap_range.value_or(std::array{bytes, bytes});
    summary_.heap_range = {std::min(least, bytes), std::max(most, bytes)};
  }

  void processors_changed(std::uint64_t count) override {
    summary_.processors = std::max(summary_.processors, count);
  }

  void finishing(Time time) override {
    summary_.length = time;
    for (Followed& followed : followed_) close_regions(followed, time, false);
    for (const auto& [id, task] : tasks_) close_task(id, task, creator_of(task), time, false);
    std::ranges::sort_heap(summary_.slowest, std::greater(), &SlowTask::length);
    for (const auto& [stack, place] : places_) summary_.places.push_back(place);
  }

 private:
  struct Followed {
    const Goroutine* goroutine = nullptr;
    std::uint32_t group = 0;
    std::unique_ptr<Activity> activity;  // Once it has had a task or a region.
    Excuses excuses;
  };

  struct Log {
    StringId category;
    std::string message;
  };

  struct OpenTask {
    struct More {
      Spent in_creators_regions;
      Spent in_other_regions;
      std::vector<Log> logs;
    };

    More& more() { return *(rest ? rest : rest = std::make_unique<More>()); }

    StringId name{};
    Activity::Start start;
    std::uint64_t creator = 0;
    std::uint32_t creators_slot = UINT32_MAX;
    std::unique_ptr<More> rest;
  };

  Activity& activity_of(const Goroutine& goroutine) {
    std::unique_ptr<Activity>& activity = followed_[goroutine.slot].activity;
    return *(activity ? activity : activity = std::make_unique<Activity>());
  }

  // Null if it has ended.
  [[nodiscard]] const Followed* creator_of(const OpenTask& task) const {
    if (task.creators_slot >= followed_.size()) return nullptr;
    const Followed& followed = followed_[task.creators_slot];
    return followed.activity && followed.goroutine->who.id == task.creator ? &followed : nullptr;
  }

  [[nodiscard]] ExplainedWait explain(const Goroutine& goroutine, const Change& change) const {
    ExplainedWait wait;
    static_cast<Wait&>(wait) = {goroutine.who, goroutine.state, goroutine.stack, goroutine.since,
                                change.time};
    wait.is_over = !change.is_last;
    if (change.waker == nullptr) return wait;
    wait.waker = change.waker->who;
    wait.waker_stack = change.waker_stack;
    wait.cause = followed_[change.waker->slot].excuses.cause_of(wait);
    return wait;
  }

  void remember(Followed& followed, const ExplainedWait& wait) {
    if (wait.is_over) followed.excuses.note(wait);
    if (wait.stack == StackId::none) return;
    if (places_.size() == most_places && !places_.contains(wait.stack)) return;
    Place& place = places_[wait.stack];
    place.count++;
    place.total += wait.length();
    if (wait.length() >= place.longest.length()) place.longest = wait;
  }

  void close_regions(Followed& followed, Time time, bool is_over) {
    while (followed.activity && !followed.activity->regions.empty()) {
      close_region(followed, time, is_over);
    }
  }

  void close_region(Followed& followed, Time time, bool is_over) {
    Activity& activity = *followed.activity;
    const Activity::Region region = activity.regions.back();
    activity.regions.pop_back();
    open_regions_--;
    const Spent spent = activity.spent_since(region.start, *followed.goroutine, time);
    count(summary_.regions, regions_, region.name, spent.times, time - region.start.time, is_over);
    const auto task = tasks_.find(region.task);
    if (task != tasks_.end() && !activity.is_in_region_of(region.task)) {
      credit(task->second, *followed.goroutine, spent);
    }
  }

  // For a task that is ended from inside one of its regions.
  void count_open_region(const Mark& end, OpenTask& task) {
    const Activity& activity = activity_of(*end.goroutine);
    const std::span near =
        std::span(activity.regions).last(std::min(activity.regions.size(), 64UL));
    const auto region = std::ranges::find(near, end.task, &Activity::Region::task);
    if (region == near.end()) return;
    credit(task, *end.goroutine, activity.spent_since(region->start, *end.goroutine, end.time));
  }

  static void credit(OpenTask& task, const Goroutine& goroutine, const Spent& spent) {
    const bool is_creator = goroutine.who.id == task.creator;
    (is_creator ? task.more().in_creators_regions : task.more().in_other_regions).add(spent);
  }

  // `creator` is null unless the task has stayed with it.
  void close_task(std::uint64_t id, const OpenTask& task, const Followed* creator, Time time,
                  bool is_over) {
    Spent spent = creator != nullptr
                      ? creator->activity->spent_since(task.start, *creator->goroutine, time)
                      : Spent{};
    if (task.rest) spent.add(task.rest->in_other_regions);
    if (task.rest && creator == nullptr) spent.add(task.rest->in_creators_regions);
    const Time length = time - task.start.time;
    count(summary_.tasks, task_kinds_, task.name, spent.times, length, is_over);

    std::vector<SlowTask>& heap = summary_.slowest;  // With the fastest first.
    if (heap.size() == slowest_) {
      if (heap.empty() || length <= heap.front().length) return;
      std::ranges::pop_heap(heap, std::greater(), &SlowTask::length);
      heap.pop_back();
    }
    heap.push_back(
        {id, task.name, task.start.time, length, is_over, spent.times, spent.longest, {}});
    for (const Log& log : task.rest ? std::span(task.rest->logs) : std::span<Log>()) {
      heap.back().logs.push_back(names_.text(log.category) + ": " + printable(log.message));
    }
    std::ranges::push_heap(heap, std::greater(), &SlowTask::length);
  }

  void count(std::vector<Kind>& list, Kinds& kinds, StringId name, const Times& times, Time length,
             bool is_over) {
    const std::uint32_t index =
        kinds.index_of(static_cast<std::uint64_t>(name), [&] { return names_.text(name); });
    Kind& kind = list[index];
    kind.count++;
    add(kind.times, times);
    if (is_over) kind.lengths.add(length);
  }

  Summary& summary_;
  const Names& names_;
  std::size_t slowest_;
  Kinds groups_{summary_.groups};
  Kinds task_kinds_{summary_.tasks};
  Kinds regions_{summary_.regions};
  std::deque<Followed> followed_;  // By slot.
  std::unordered_map<std::uint64_t, OpenTask> tasks_;
  std::unordered_map<StackId, Place> places_;
  std::size_t open_regions_ = 0;
};

}  // namespace

Summary summarize(const Names& names, SummaryOptions options, const ProgressReport& report) {
  Summary summary;
  Summarizer summarizer(summary, names, options.slowest);
  replay(names.trace(), summarizer, report);
  return summary;
}

}  // namespace heddle::tracer::view
