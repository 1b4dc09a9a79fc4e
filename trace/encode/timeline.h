// The state of every goroutine, thread and lane, as the trace has told it so far. It follows the
// arena's rules.
//
// Go's parser refuses a trace with a single step out of place. Each function here takes an actor in
// any state that its comment does not rule out, and writes the steps that lead on from there. So
// the trace is valid although the program was never stopped to find its state.
#pragma once

#include <sys/types.h>

#include "trace/encode/id_table.h"
#include "trace/encode/stacks.h"
#include "trace/encode/writer.h"
#include "trace/record/events.h"

namespace heddle::tracer {

struct Lane;
struct Thread;

struct Actor {
  enum class State : std::uint8_t { runnable, running, waiting };

  struct Region {
    std::uint64_t number;
    TaskId task;
    StringId name;
  };

  ~Actor() { regions.release(); }
  [[nodiscard]] bool is_running() const { return state == State::running; }

  ActorId id{};
  std::uint64_t sequence = 1;  // Of its next start or unblock.
  State state = State::runnable;
  Reason reason = Reason::other;
  bool is_sampled = false;  // Whether its group has had a stack from it.
  StackNumber group{};
  Lane* lane = nullptr;      // While it runs.
  Thread* thread = nullptr;  // Whose current actor it is.
  base::Vector<Region> regions;
};

struct Lane {
  ~Lane() { batch.bytes.release(); }

  Batch batch;
  pid_t thread = 0;  // Zero while it is stopped.
  Actor* running = nullptr;
};

class Timeline {
 public:
  explicit Timeline(Writer& writer);
  Timeline(const Timeline&) = delete;
  Timeline& operator=(const Timeline&) = delete;
  ~Timeline();

  // Lets the writer begin, with the state that has built up.
  void begin(std::size_t processors);

  // Stops whatever runs. `cut_short` is empty, or says why the trace ends early.
  void finish(std::string_view cut_short);

  [[nodiscard]] Actor* find(ActorId id) const {
    return actors_.find(static_cast<std::uint64_t>(id));
  }

  // `id` is new. A creator or a waker is null, or runs.
  Actor& create(ActorId id, StackNumber group, Actor* creator, StackNumber stack);
  void unblock(Actor& actor, Actor* waker, StackNumber stack);

  // On the processor if `thread` has that, and else on a borrowed lane.
  void run(Actor& actor, ProcessorId processor, pid_t thread);

  // The actor runs. `how` is yield or preempt.
  void yield(Actor& actor, format::Type how, StackNumber stack);
  void block(Actor& actor, Reason reason, StackNumber stack);
  void end(Actor& actor);
  void note_short_call(Actor& actor, StackNumber stack);
  void begin_task(Actor& actor, TaskId task, TaskId parent, StringId name, StackNumber stack);
  void end_task(Actor& actor, TaskId task);
  void begin_region(Actor& actor, Actor::Region region, StackNumber stack);
  void end_region(Actor& actor, std::uint64_t number);
  void log(Actor& actor, TaskId task, StringId category, std::string_view text, StackNumber stack);

  void start_processor(ProcessorId processor, pid_t thread);
  void stop_processor(ProcessorId processor);
  void set_processor_count(std::size_t count);
  void set_heap_size(std::uint64_t bytes);

 private:
  Lane& lane_at(std::uint64_t number);
  Lane& lane_of(ProcessorId processor);
  Lane& borrow_lane(pid_t thread);
  void start_lane(Lane& lane, pid_t thread);
  void stop_lane(Lane& lane);
  void start(Actor& actor, Lane& lane);
  void leave_lane(Actor& actor, Actor::State state);
  void declare(Actor& actor, Batch& batch);

  Writer& writer_;
  IdTable<Actor> actors_;
  IdTable<Lane> lanes_;
  base::Vector<Lane*> processors_;  // Those looked up so far, by number.
  base::Vector<Lane*> spare_lanes_;
  std::uint64_t next_thread_lane_ = format::first_thread_lane;
  Lane& timers_;
  Lane& network_;
  Lane& calls_;
  std::size_t processor_count_ = 0;
  std::uint64_t heap_size_ = UINT64_MAX;
};

}  // namespace heddle::tracer
