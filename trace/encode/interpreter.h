// Turns what threads have recorded into steps of the timeline. It follows the arena's rules.
//
// A record shows that its thread ran at that time, whatever the timeline has believed of it.
#pragma once

#include "trace/encode/cursor.h"
#include "trace/encode/timeline.h"
#include "trace/record/scheduler.h"

namespace heddle::tracer {

struct Thread {
  pid_t id = 0;
  ProcessorId processor = ProcessorId::none;  // The last that it had.
  Actor* current = nullptr;  // An ordinary thread's own, or the goroutine that it is in.
};

inline void part(Actor& actor) {
  if (actor.thread != nullptr) std::exchange(actor.thread, nullptr)->current = nullptr;
}

inline void pair(Thread& thread, Actor& actor) {
  part(actor);
  if (thread.current != nullptr) part(*thread.current);
  thread.current = &actor;
  actor.thread = &thread;
}

// To the scheduler, a goroutine that keeps its thread while it waits for the network is in a call.
inline Reason reason_for(const Actor& actor, Reason reason) {
  const bool is_thread = static_cast<std::uint64_t>(actor.id) > format::first_thread_id;
  return reason == Reason::network && !is_thread ? Reason::system_call : reason;
}

class Interpreter final : Survey {
 public:
  Interpreter(Timeline& timeline, Stacks& stacks, Writer& writer)
      : timeline_(timeline), stacks_(stacks), writer_(writer) {}

  // Finds the state of every thread and goroutine. Tracing is on, so what changes meanwhile is
  // recorded, and those records are to be applied before the timeline begins.
  void survey();

  // Applies the cursor's next record, and moves on. A wait of fewer ticks than `brief` is left out.
  void apply_next(Cursor& cursor, Ticks brief);

 private:
  struct Release {
    Ticks ticks = 0;
    ActorId actor{};
    StackNumber stack{};
  };

  void add_goroutine(const GoroutineView& goroutine) override;
  void add_worker(pid_t thread, ProcessorId processor, ActorId running) override;
  void add_parked_thread(pid_t thread, Reason reason) override;
  void look_at(Thread& thread);
  void sample(Actor& actor, const base::Registers& registers);

  void apply_to_goroutine(Thread& thread, const Record& record, StackNumber stack);
  void apply_to_others(Thread& thread, const Record& record, StackNumber stack);
  void apply_to_caller(Actor& actor, const Record& record, StackNumber stack);
  void begin_wait(Thread& thread, Cursor& cursor, Ticks brief);
  void wake(Thread& thread, const Record& record);
  void end_thread(Cursor& cursor);

  Thread& thread_at(pid_t id, ActorId actor);
  Actor& goroutine_on(Thread& thread, ActorId id);
  Actor* running_on(Thread& thread, StackNumber stack);
  Actor* agent_on(Thread& thread, StackNumber stack);

  Timeline& timeline_;
  Stacks& stacks_;
  Writer& writer_;
  IdTable<Thread> threads_;
  std::array<Release, object_keys> releases_;  // The latest for each key.
};

}  // namespace heddle::tracer
