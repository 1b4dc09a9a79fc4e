// Each goroutine has a track of its states, and another of its regions, which begin and end in the
// middle of states. An event is written when it ends: viewers sort them.
#include "trace/view/export.h"

#include <algorithm>
#include <deque>
#include <utility>

#include "base/text.h"

namespace heddle::tracer::view {
namespace {

constexpr std::size_t most_exported_frames = 6;
constexpr std::size_t largest_cache = 32 << 20;
constexpr std::size_t piece_size = 1 << 20;

// What viewers take for processes.
enum Section : std::uint8_t { processors = 1, goroutines, tasks };

// `text` is printable but for newlines.
std::string quoted(std::string_view text) {
  std::string json = "\"";
  for (const char each : text) {
    if (each == '"' || each == '\\' || each == '\n') json += '\\';
    json += each == '\n' ? 'n' : each;
  }
  return json + '"';
}

class Exporter final : public Listener {
 public:
  Exporter(const Names& names, Window window, const Output& output)
      : names_(names), window_(window), output_(output), lane_tracks_(names.trace().lanes.size()) {
    text_.append(R"({"displayTimeUnit":"ns","otherData":{"format":"heddle trace export 1")");
    std::string warnings;
    for (const std::string& each : names.trace().warnings) warnings += printable(each) + "\n";
    if (!warnings.empty()) text_.append(R"(,"warning":)", quoted(warnings));
    text_.append(R"(},"traceEvents":[)");
    for (const auto& [section, name] : {std::pair(processors, "Processors"),
                                        {goroutines, "Goroutines and threads"},
                                        {tasks, "Tasks"}}) {
      begin_event("M", R"("process_name")", section, 0)
          .append(R"(,"args":{"name":")", name, "\"}}");
    }
  }

  Time finish() {
    output_(text_.append("\n]}\n").view());
    return length_;
  }

  void created(const Goroutine& goroutine, const Goroutine* creator) override {
    if (tracks_.size() <= goroutine.slot) tracks_.resize(goroutine.slot + 1);
    tracks_[goroutine.slot] = {.number = take_tracks(2)};
    if (creator != nullptr)
      tracks_[goroutine.slot].arrow = {"go", number_of(*creator), goroutine.since};
  }

  void changing(const Goroutine& goroutine, const Change& change) override {
    Track& track = tracks_[goroutine.slot];
    if (goroutine.state == State::running) {
      write_run(goroutine, track, change.time);
    } else if (is_shown(goroutine.since, change.time)) {
      write_wait(goroutine, track, change);
    }
    if (change.waker != nullptr) track.arrow = {"wake", number_of(*change.waker), change.time};
  }

  void ended(const Goroutine& goroutine) override {
    Track& track = tracks_[goroutine.slot];
    while (!track.regions.empty()) close_region(track, goroutine.since);
    if (!track.is_used) return;
    const std::string name = names_.goroutine(goroutine.who);
    name_track(goroutines, track.number, name);
    if (track.has_regions) name_track(goroutines, track.number + 1, "regions of " + name);
  }

  void task_began(const Mark& mark, std::uint64_t parent) override {
    if (tasks_.size() < most_open_tasks) tasks_[mark.task] = {mark.time, parent, mark.name};
  }

  void task_ended(const Mark& mark) override {
    if (const auto task = tasks_.extract(mark.task))
      write_task(mark.task, task.mapped(), mark.time);
  }

  void region_began(const Mark& mark) override {
    if (open_regions_ == most_open_regions) return;
    open_regions_++;
    tracks_[mark.goroutine->slot].regions.push_back({mark.time, mark.task, mark.name});
  }

  void region_ended(const Mark& mark) override {
    Track& track = tracks_[mark.goroutine->slot];
    if (track.regions.empty()) return;
    const Open& region = track.regions.back();
    if (region.task == mark.task && region.name == mark.name) close_region(track, mark.time);
  }

  void logged(const Mark& mark, std::string_view message) override {
    if (!is_shown(mark.time, mark.time)) return;
    const bool is_global = mark.goroutine == nullptr;
    begin_event("i", text_of(mark.name), goroutines, is_global ? 0 : number_of(*mark.goroutine));
    append_time("ts", mark.time)
        .append(R"(,"s":")", is_global ? "g" : "t", R"(","args":{"task":)", mark.task,
                R"(,"message":)", quoted(printable(message, SIZE_MAX)), "}}");
  }

  void heap_changed(Time time, std::uint64_t bytes) override {
    if (!is_shown(time, time)) return;
    begin_event("C", R"("Heap")", processors, 0);
    append_time("ts", time).append(R"(,"args":{"bytes":)", bytes, "}}");
  }

  void processors_changed(std::uint64_t /*count*/) override {}

  void finishing(Time time) override {
    length_ = time;
    for (const auto& [id, task] : tasks_) write_task(id, task, time);
  }

 private:
  // A region and its task, or a task and its parent.
  struct Open {
    Time begin;
    std::uint64_t task;
    StringId name;
  };

  // To the goroutine's next run.
  struct Arrow {
    const char* name = nullptr;
    std::uint32_t from = 0;
    Time time = 0;
  };

  struct Track {
    std::uint32_t number = 0;  // The next is that of its regions.
    bool is_used = false;
    bool has_regions = false;
    Arrow arrow;
    std::vector<Open> regions;
  };

  std::uint32_t take_tracks(std::uint32_t count) { return (next_track_ += count) - count; }
  std::uint32_t number_of(const Goroutine& goroutine) { return tracks_[goroutine.slot].number; }

  [[nodiscard]] bool is_shown(Time begin, Time end) const {
    return end >= window_.from && begin <= window_.to;
  }

  base::Text& begin_event(const char* phase, std::string_view name, Section section,
                          std::uint32_t track) {
    if (text_.view().size() >= piece_size) {
      output_(text_.view());
      text_.clear();
    }
    return text_.append(std::exchange(separator_, ",\n"), R"({"ph":")", phase, R"(","name":)", name,
                        R"(,"pid":)", int{section}, R"(,"tid":)", track);
  }

  // In microseconds.
  base::Text& append_time(const char* key, Time time) {
    return text_.append(
        ",\"", key, "\":", time / 1000, '.', static_cast<char>('0' + (time / 100 % 10)),
        static_cast<char>('0' + (time / 10 % 10)), static_cast<char>('0' + (time % 10)));
  }

  base::Text& begin_slice(std::string_view name, Section section, std::uint32_t track, Time begin,
                          Time end) {
    begin = std::max(begin, window_.from);
    begin_event("X", name, section, track);
    append_time("ts", begin);
    return append_time("dur", std::min(end, window_.to) - begin);
  }

  void name_track(Section section, std::uint32_t track, const std::string& name) {
    begin_event("M", R"("thread_name")", section, track)
        .append(R"(,"args":{"name":)", quoted(name), "}}");
    begin_event("M", R"("thread_sort_index")", section, track)
        .append(R"(,"args":{"sort_index":)", track, "}}");
  }

  void write_run(const Goroutine& goroutine, Track& track, Time end) {
    const Arrow arrow = std::exchange(track.arrow, {});
    if (!is_shown(goroutine.since, end)) return;
    track.is_used = true;
    const std::uint32_t lane = lane_track(goroutine.lane);
    begin_slice(function_of(goroutine.who.group), processors, lane, goroutine.since, end)
        .append(R"(,"args":{"goroutine":)", goroutine.who.id, "}}");
    begin_slice(R"("running")", goroutines, track.number, goroutine.since, end).append('}');
    if (arrow.name == nullptr || arrow.time < window_.from) return;
    const std::string name = quoted(arrow.name);
    begin_event("s", name, goroutines, arrow.from);
    append_time("ts", arrow.time).append(R"(,"cat":"arrow","id":)", ++arrow_count_, '}');
    begin_event("f", name, goroutines, track.number);
    append_time("ts", goroutine.since)
        .append(R"(,"cat":"arrow","bp":"e","id":)", arrow_count_, '}');
  }

  void write_wait(const Goroutine& goroutine, Track& track, const Change& change) {
    track.is_used = true;
    begin_slice(quoted(name_of(goroutine.state)), goroutines, track.number, goroutine.since,
                change.time);
    if (is_blocked(goroutine.state)) {
      text_.append(R"(,"args":{"stack":)", stack_of(goroutine.stack));
      if (change.waker != nullptr) {
        text_.append(R"(,"woken by":)", change.waker->who.id, R"(,"woken at":)",
                     stack_of(change.waker_stack));
      }
      text_.append('}');
    }
    text_.append('}');
  }

  void close_region(Track& track, Time end) {
    const Open region = track.regions.back();
    track.regions.pop_back();
    open_regions_--;
    if (!is_shown(region.begin, end)) return;
    track.has_regions = true;
    begin_slice(text_of(region.name), goroutines, track.number + 1, region.begin, end)
        .append(R"(,"args":{"task":)", region.task, "}}");
  }

  void write_task(std::uint64_t id, const Open& task, Time end) {
    if (!is_shown(task.begin, end)) return;
    begin_event("b", text_of(task.name), tasks, 0);
    append_time("ts", std::max(task.begin, window_.from))
        .append(R"(,"cat":"task","id2":{"local":")", id, R"("},"args":{"task":)", id,
                R"(,"parent":)", task.task, "}}");
    begin_event("e", text_of(task.name), tasks, 0);
    append_time("ts", std::min(end, window_.to))
        .append(R"(,"cat":"task","id2":{"local":")", id, "\"}}");
  }

  std::uint32_t lane_track(std::size_t index) {
    std::uint32_t& track = lane_tracks_[index];
    if (track != 0) return track;
    const std::uint64_t lane = names_.trace().lanes[index].lane;
    const bool is_borrowed = names_.trace().is_heddles && lane >= format::first_thread_lane;
    track = take_tracks(1);
    name_track(processors, track,
               is_borrowed ? "Threads " + std::to_string(lane - format::first_thread_lane)
                           : "P " + std::to_string(lane));
    return track;
  }

  // The result is valid until the next call.
  template <class Key, class Make>
  std::string_view cached(std::unordered_map<Key, std::string>& cache, Key key, Make make) {
    if (const auto found = cache.find(key); found != cache.end()) return found->second;
    if (cached_bytes_ > largest_cache) {
      cached_bytes_ = 0;
      texts_.clear();
      functions_.clear();
      stacks_.clear();
    }
    const std::string& json = cache[key] = quoted(make());
    cached_bytes_ += json.size() + 100;
    return json;
  }

  std::string_view text_of(StringId name) {
    return cached(texts_, name, [&] { return names_.text(name); });
  }

  std::string_view function_of(StackId group) {
    return cached(functions_, group, [&] { return names_.function(group); });
  }

  std::string_view stack_of(StackId stack) {
    return cached(stacks_, stack, [&] {
      std::string text;
      for (const std::string& line : names_.stack(stack, most_exported_frames)) {
        text += (text.empty() ? "" : "\n") + line;
      }
      return text;
    });
  }

  const Names& names_;
  Window window_;
  const Output& output_;
  base::Text text_;
  const char* separator_ = "\n";
  std::deque<Track> tracks_;  // By slot.
  std::vector<std::uint32_t> lane_tracks_;
  std::unordered_map<std::uint64_t, Open> tasks_;
  std::unordered_map<StringId, std::string> texts_;
  std::unordered_map<StackId, std::string> functions_;
  std::unordered_map<StackId, std::string> stacks_;
  std::size_t cached_bytes_ = 0;
  std::size_t open_regions_ = 0;
  std::uint32_t next_track_ =
      10;  // Above the sections, whose numbers viewers take for threads too.
  std::uint64_t arrow_count_ = 0;
  Time length_ = 0;
};

}  // namespace

Time export_json(const Names& names, Window window, const Output& output,
                 const ProgressReport& report) {
  Exporter exporter(names, window, output);
  replay(names.trace(), exporter, report);
  return exporter.finish();
}

}  // namespace heddle::tracer::view
