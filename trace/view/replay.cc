#include "trace/view/replay.h"

#include <algorithm>
#include <queue>
#include <utility>

#include "base/strings.h"
#include "trace/view/lane.h"

namespace heddle::tracer::view {
namespace {

using format::Type;

constexpr std::size_t most_goroutines = 2'000'000;

constexpr State blocked_by(Type event) {
  const auto* reason = std::ranges::find(format::reasons, event, &format::Reason::event);
  const std::size_t index =
      std::min<std::size_t>(reason - format::reasons.begin(), format::reasons.size() - 1);
  return static_cast<State>(2 + index);
}

class Replay {
 public:
  Replay(const Trace& trace, Listener& listener)
      : trace_(trace), listener_(listener), tick_length_(1e9 / trace.ticks_per_second) {
    lanes_.reserve(trace.lanes.size());
    for (const LaneExtents& place : trace.lanes) lanes_.emplace_back(trace, place);
  }

  void run(const ProgressReport& report) {
    for (Lane& lane : lanes_) {
      if (lane.advance()) queue_.push({lane.ticks, 0, &lane});
    }
    while (!queue_.empty()) {
      const Turn turn = queue_.top();
      queue_.pop();
      take_turn(turn, report);
    }
    for (auto& [id, goroutine] : goroutines_) {
      listener_.changing(goroutine, {.time = now_, .is_last = true});
      goroutine.since = now_;
    }
    listener_.finishing(now_);
    for (const auto& [id, goroutine] : goroutines_) listener_.ended(goroutine);
  }

 private:
  struct Turn {
    std::uint64_t ticks;
    unsigned deferrals;
    Lane* lane;

    bool operator<(const Turn& other) const {
      return ticks != other.ticks ? ticks > other.ticks : deferrals > other.deferrals;
    }
  };

  // Go's clock is coarse. Of events at one tick, one that depends on another lets that go first.
  void take_turn(Turn turn, const ProgressReport& report) {
    constexpr unsigned most_deferrals = 8;
    Lane& lane = *turn.lane;
    do {
      const bool is_tied = !queue_.empty() && queue_.top().ticks == lane.ticks;
      if (is_tied && turn.deferrals < most_deferrals && !is_ready(lane.event)) {
        queue_.push({lane.ticks, turn.deferrals + 1, &lane});
        return;
      }
      turn.deferrals = 0;
      now_ = std::max(now_, time_of(lane.ticks));
      apply(lane, lane.event);
      if (++applied_ % (1 << 18) == 0) {
        report(reading_share + ((1 - reading_share) * static_cast<double>(applied_) /
                                static_cast<double>(trace_.event_count)));
      }
      if (!lane.advance()) return;
    } while (queue_.empty() || lane.ticks <= queue_.top().ticks);
    queue_.push({lane.ticks, 0, &lane});
  }

  bool is_ready(const WireEvent& event) {
    const bool starts = event.type == Type::start || event.type == Type::start_labelled;
    if (!starts && event.type != Type::unblock && event.type != Type::call_exit) return true;
    const Goroutine* known = find(event.values[1]);
    return known != nullptr &&
           (starts ? known->state == State::runnable : is_blocked(known->state));
  }

  [[nodiscard]] Time time_of(std::uint64_t ticks) const {
    constexpr double latest = 1e18;
    const auto elapsed = static_cast<double>(ticks - std::min(ticks, trace_.first_ticks));
    return static_cast<Time>(std::min(elapsed * tick_length_, latest));
  }

  void apply(Lane& lane, const WireEvent& event) {
    const std::uint64_t subject = event.values[1];
    const StackId stack{event.stack};
    switch (event.type) {
      case Type::create:
        if (find(subject) == nullptr)
          create(subject, StackId{event.values[2]}, stack, lane.running);
        break;
      case Type::start:
      case Type::start_local:
      case Type::start_labelled:
        start(lane, subject);
        break;
      case Type::end:
        if (lane.running != nullptr) end(lane);
        break;
      case Type::yield:
      case Type::preempt:
        stop(lane, State::runnable, stack);
        break;
      case Type::call:
        if (lane.running != nullptr) lane.running->stack = stack;
        break;
      case Type::call_block:
        if (lane.running != nullptr) stop(lane, blocked_by(event.type), lane.running->stack);
        break;
      case Type::stop:
      case Type::sleep:
      case Type::block:
      case Type::block_send:
      case Type::block_receive:
      case Type::block_select:
      case Type::block_sync:
      case Type::block_condition:
      case Type::block_network:
      case Type::block_collector:
        stop(lane, blocked_by(event.type), stack);
        break;
      case Type::unblock:
      case Type::unblock_local:
        unblock(subject, {.time = now_, .waker = lane.running, .waker_stack = stack});
        break;
      case Type::call_exit:
      case Type::call_exit_local: {
        const std::uint64_t true_ticks = event.values[event.type == Type::call_exit ? 3 : 2];
        unblock(subject, {.time = true_ticks != 0 ? time_of(true_ticks) : now_});
        break;
      }
      case Type::was_waiting:
      case Type::was_in_call:
        note_earlier_wait(subject, event.type);
        break;
      default:
        pass_on(lane, event);
    }
  }

  void pass_on(Lane& lane, const WireEvent& event) {
    const auto [delay, first, second, third, fourth] = event.values;
    Mark mark{
        .time = now_, .goroutine = lane.running, .task = first, .stack = StackId{event.stack}};
    mark.name = StringId{event.type == Type::log ? second : third};
    switch (event.type) {
      case Type::lane_start:
        lane.thread = static_cast<std::uint32_t>(first);
        break;
      case Type::max_procs:
        listener_.processors_changed(first);
        break;
      case Type::heap_size:
        listener_.heap_changed(now_, first);
        break;
      case Type::task_begin:
        listener_.task_began(mark, second);
        break;
      case Type::task_end:
        listener_.task_ended(mark);
        break;
      case Type::region:
        if (lane.running == nullptr) break;
        second == 0 ? listener_.region_began(mark) : listener_.region_ended(mark);
        break;
      case Type::log:
        listener_.logged(mark, event.text);
        break;
      default:
        break;
    }
  }

  Goroutine* find(std::uint64_t id) {
    const auto found = goroutines_.find(id);
    return found == goroutines_.end() ? nullptr : &found->second;
  }

  Goroutine& create(std::uint64_t id, StackId group, StackId stack, const Goroutine* creator) {
    if (goroutines_.size() == most_goroutines) {
      throw BadTrace("it has more than 2,000,000 goroutines at once");
    }
    if (free_slots_.empty()) free_slots_.push_back(static_cast<std::uint32_t>(goroutines_.size()));
    Goroutine& known = goroutines_[id];
    known = {.who = {id, group}, .slot = free_slots_.back(), .since = now_, .stack = stack};
    free_slots_.pop_back();
    listener_.created(known, creator);
    return known;
  }

  void change(Goroutine& goroutine, State state, const Change& change) {
    listener_.changing(goroutine, change);
    goroutine.state = state;
    goroutine.since = change.time;
  }

  void start(Lane& lane, std::uint64_t id) {
    Goroutine* known = find(id);
    if (known == nullptr) known = &create(id, StackId::none, StackId::none, nullptr);
    stop(lane, State::runnable, StackId::none);
    if (known->state == State::running) stop(lanes_[known->lane], State::runnable, StackId::none);
    Goroutine& goroutine = *known;
    if (trace_.is_heddles && id > format::first_thread_id) goroutine.who.thread = lane.thread;
    change(goroutine, State::running, {.time = now_});
    goroutine.lane = &lane - lanes_.data();
    goroutine.stack = StackId::none;
    lane.running = &goroutine;
  }

  void stop(Lane& lane, State state, StackId stack) {
    if (lane.running == nullptr) return;
    Goroutine& goroutine = *std::exchange(lane.running, nullptr);
    change(goroutine, state, {.time = now_});
    goroutine.stack = stack;
  }

  void end(Lane& lane) {
    const Goroutine& goroutine = *lane.running;
    stop(lane, State::runnable, StackId::none);
    listener_.ended(goroutine);
    free_slots_.push_back(goroutine.slot);
    goroutines_.erase(std::uint64_t{goroutine.who.id});
  }

  void unblock(std::uint64_t id, Change how) {
    Goroutine* known = find(id);
    if (known == nullptr || !is_blocked(known->state)) return;
    how.time = std::clamp(how.time, known->since, now_);
    change(*known, State::runnable, how);
  }

  // Its time as runnable was only that between the two events.
  void note_earlier_wait(std::uint64_t id, Type event) {
    Goroutine* known = find(id);
    if (known == nullptr || known->state != State::runnable) return;
    Goroutine& goroutine = *known;
    goroutine.state = blocked_by(event == Type::was_in_call ? Type::call_block : Type::block);
    const std::span<const Frame> frames = trace_.stack(std::exchange(goroutine.stack, {}));
    std::string_view name = frames.empty() ? "" : trace_.string(frames.front().function);
    if (!base::take_prefix(name, format::waiting_prefix)) return;
    const auto* reason = std::ranges::find(format::reasons, name, &format::Reason::name);
    if (reason != format::reasons.end()) goroutine.state = blocked_by(reason->event);
  }

  const Trace& trace_;
  Listener& listener_;
  double tick_length_;
  std::vector<Lane> lanes_;
  std::priority_queue<Turn> queue_;
  std::unordered_map<std::uint64_t, Goroutine> goroutines_;
  std::vector<std::uint32_t> free_slots_;
  Time now_ = 0;
  std::uint64_t applied_ = 0;
};

}  // namespace

std::string_view name_of(State state) {
  if (is_blocked(state)) return format::reasons[static_cast<std::size_t>(state) - 2].name;
  return state == State::running ? "running" : "runnable";
}

void replay(const Trace& trace, Listener& listener, const ProgressReport& report) {
  Replay(trace, listener).run(report);
}

}  // namespace heddle::tracer::view
