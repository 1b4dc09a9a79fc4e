#include "trace/encode/timeline.h"

#include <utility>

namespace heddle::tracer {

using format::Type;
using State = Actor::State;

Timeline::Timeline(Writer& writer)
    : writer_(writer),
      timers_(lane_at(format::timer_lane)),
      network_(lane_at(format::network_lane)),
      calls_(lane_at(format::call_lane)) {}

Timeline::~Timeline() {
  processors_.release();
  spare_lanes_.release();
}

void Timeline::begin(std::size_t processors) {
  writer_.begin();
  // Nothing has started on any lane yet, so any will do.
  Batch& first = lane_at(processors != 0 ? 0 : format::first_thread_lane).batch;
  set_processor_count(processors);
  actors_.for_each([&](Actor& actor) { declare(actor, first); });
  lanes_.for_each([&](Lane& lane) {
    if (lane.thread != 0) start_lane(lane, lane.thread);
    if (lane.running != nullptr) start(*lane.running, lane);
  });
}

void Timeline::declare(Actor& actor, Batch& batch) {
  const bool waits = actor.state == State::waiting;
  writer_.write(batch, Type::create, actor.id, actor.group,
                waits ? Stacks::of_earlier_wait(actor.reason) : StackNumber::none);
  actor.sequence = 1;
  actor.regions.clear();
  if (!waits) return;
  const bool is_in_call = actor.reason == Reason::system_call;
  writer_.write(batch, is_in_call ? Type::was_in_call : Type::was_waiting, actor.id);
  actor.sequence++;
}

void Timeline::finish(std::string_view cut_short) {
  lanes_.for_each([&](Lane& lane) {
    if (lane.running != nullptr) yield(*lane.running, Type::yield, StackNumber::none);
    stop_lane(lane);
  });
  // The trace lasts until its last event.
  set_processor_count(processor_count_);
  if (cut_short.empty()) return;
  writer_.write(timers_.batch, Type::log, TaskId::none, writer_.string(format::cut_short_category),
                StackNumber::none);
  writer_.write_message(timers_.batch, cut_short);
}

Actor& Timeline::create(ActorId id, StackNumber group, Actor* creator, StackNumber stack) {
  Actor& actor = actors_.add(static_cast<std::uint64_t>(id));
  actor.id = id;
  actor.group = group;
  writer_.write((creator != nullptr ? *creator->lane : timers_).batch, Type::create, id, group,
                stack);
  return actor;
}

void Timeline::unblock(Actor& actor, Actor* waker, StackNumber stack) {
  if (actor.state != State::waiting) return;
  actor.state = State::runnable;
  if (actor.reason == Reason::system_call) {
    writer_.write(calls_.batch, Type::call_exit, actor.id, actor.sequence++, 0);
    return;
  }
  Lane& nobody = actor.reason == Reason::network ? network_ : timers_;
  writer_.write((waker != nullptr ? *waker->lane : nobody).batch, Type::unblock, actor.id,
                actor.sequence++, stack);
}

void Timeline::run(Actor& actor, ProcessorId processor, pid_t thread) {
  Lane* lane = processor != ProcessorId::none ? &lane_of(processor) : nullptr;
  if (lane != nullptr && lane->thread != thread) lane = nullptr;
  if (actor.is_running()) {
    if (lane == nullptr || lane == actor.lane) return;
    yield(actor, Type::yield, StackNumber::none);
  }
  unblock(actor, nullptr, StackNumber::none);
  if (lane != nullptr && lane->running != nullptr) {
    yield(*lane->running, Type::yield, StackNumber::none);
  }
  start(actor, lane != nullptr ? *lane : borrow_lane(thread));
}

void Timeline::start(Actor& actor, Lane& lane) {
  writer_.write(lane.batch, Type::start, actor.id, actor.sequence++);
  actor.state = State::running;
  actor.lane = &lane;
  lane.running = &actor;
}

void Timeline::yield(Actor& actor, Type how, StackNumber stack) {
  writer_.write(actor.lane->batch, how, stack);
  leave_lane(actor, State::runnable);
}

void Timeline::block(Actor& actor, Reason reason, StackNumber stack) {
  if (reason == Reason::system_call) {
    writer_.write(actor.lane->batch, Type::call, stack);
    writer_.write(actor.lane->batch, Type::call_block);
  } else {
    writer_.write(actor.lane->batch, format::reasons[static_cast<std::size_t>(reason)].event,
                  stack);
  }
  actor.reason = reason;
  leave_lane(actor, State::waiting);
}

void Timeline::end(Actor& actor) {
  writer_.write(actor.lane->batch, Type::end);
  leave_lane(actor, State::waiting);
  actors_.erase(static_cast<std::uint64_t>(actor.id));
}

void Timeline::leave_lane(Actor& actor, State state) {
  Lane& lane = *std::exchange(actor.lane, nullptr);
  actor.state = state;
  lane.running = nullptr;
  if (lane.batch.lane < format::first_thread_lane) return;
  stop_lane(lane);
  spare_lanes_.push_back(&lane);
}

void Timeline::note_short_call(Actor& actor, StackNumber stack) {
  writer_.write(actor.lane->batch, Type::call, stack);
}

void Timeline::begin_task(Actor& actor, TaskId task, TaskId parent, StringId name,
                          StackNumber stack) {
  writer_.write(actor.lane->batch, Type::task_begin, task, parent, name, stack);
}

void Timeline::end_task(Actor& actor, TaskId task) {
  writer_.write(actor.lane->batch, Type::task_end, task, StackNumber::none);
}

void Timeline::begin_region(Actor& actor, Actor::Region region, StackNumber stack) {
  actor.regions.push_back(region);
  writer_.write(actor.lane->batch, Type::region, region.task, false, region.name, stack);
}

// Regions must nest, so one ends those inside it. One that the actor has not begun is left alone.
void Timeline::end_region(Actor& actor, std::uint64_t number) {
  std::size_t count = actor.regions.size();
  while (count > 0 && actor.regions[count - 1].number != number) count--;
  while (count > 0 && actor.regions.size() >= count) {
    const Actor::Region region = actor.regions.pop_back();
    writer_.write(actor.lane->batch, Type::region, region.task, true, region.name,
                  StackNumber::none);
  }
}

void Timeline::log(Actor& actor, TaskId task, StringId category, std::string_view text,
                   StackNumber stack) {
  writer_.write(actor.lane->batch, Type::log, task, category, stack);
  writer_.write_message(actor.lane->batch, text);
}

void Timeline::start_processor(ProcessorId processor, pid_t thread) {
  Lane& lane = lane_of(processor);
  if (lane.thread == thread) return;
  stop_processor(processor);
  start_lane(lane, thread);
}

// A goroutine that still runs there goes on without a processor.
void Timeline::stop_processor(ProcessorId processor) {
  Lane& lane = lane_of(processor);
  if (Actor* actor = lane.running) {
    yield(*actor, Type::preempt, StackNumber::none);
    start(*actor, borrow_lane(lane.thread));
  }
  stop_lane(lane);
}

void Timeline::set_processor_count(std::size_t count) {
  processor_count_ = count;
  writer_.write(timers_.batch, Type::max_procs, count, StackNumber::none);
}

void Timeline::set_heap_size(std::uint64_t bytes) {
  if (std::exchange(heap_size_, bytes) != bytes) {
    writer_.write(timers_.batch, Type::heap_size, bytes);
  }
}

Lane& Timeline::lane_at(std::uint64_t number) {
  if (Lane* known = lanes_.find(number)) return *known;
  Lane& lane = lanes_.add(number);
  lane.batch.lane = number;
  return lane;
}

Lane& Timeline::lane_of(ProcessorId processor) {
  const auto number = static_cast<std::size_t>(processor);
  while (processors_.size() <= number) processors_.push_back(&lane_at(processors_.size()));
  return *processors_[number];
}

Lane& Timeline::borrow_lane(pid_t thread) {
  Lane& lane = spare_lanes_.empty() ? lane_at(next_thread_lane_++) : *spare_lanes_.pop_back();
  start_lane(lane, thread);
  return lane;
}

void Timeline::start_lane(Lane& lane, pid_t thread) {
  lane.thread = thread;
  writer_.write(lane.batch, Type::lane_start, thread);
}

void Timeline::stop_lane(Lane& lane) {
  if (std::exchange(lane.thread, 0) != 0) writer_.write(lane.batch, Type::lane_stop);
}

}  // namespace heddle::tracer
