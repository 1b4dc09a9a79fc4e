#include "trace/encode/interpreter.h"

#include "base/strings.h"

namespace heddle::tracer {

using format::Type;

void Interpreter::apply_next(Cursor& cursor, Ticks brief) {
  Cursor::Author& author = cursor.author;
  if (author.thread == nullptr) author.thread = &thread_at(author.thread_id, author.actor);
  Thread& thread = *author.thread;
  const Record& record = *cursor.peek();
  const StackNumber stack = has_stack(record.kind) ? cursor.stack(record.values[0]) : StackNumber{};
  switch (record.kind) {
    case Kind::wait_began:
      begin_wait(thread, cursor, brief);
      return;
    case Kind::thread_ended:
      end_thread(cursor);
      break;
    case Kind::woken:
      wake(thread, record);
      break;
    case Kind::goroutine_started:
    case Kind::goroutine_ended:
    case Kind::goroutine_yielded:
    case Kind::goroutine_preempted:
    case Kind::parked:
      apply_to_goroutine(thread, record, stack);
      break;
    case Kind::resumed:
    case Kind::releasing:
    case Kind::task_began:
    case Kind::task_ended:
    case Kind::region_began:
    case Kind::region_ended:
    case Kind::log:
      if (Actor* actor = running_on(thread, stack)) apply_to_caller(*actor, record, stack);
      break;
    default:
      apply_to_others(thread, record, stack);
  }
  cursor.pop();
}

void Interpreter::apply_to_goroutine(Thread& thread, const Record& record, StackNumber stack) {
  const ActorId id{record.values[has_stack(record.kind) ? 1 : 0]};
  if (record.kind == Kind::goroutine_started) {
    thread.processor = static_cast<ProcessorId>(record.values[1]);
    if (thread.processor != ProcessorId::none)
      timeline_.start_processor(thread.processor, thread.id);
    timeline_.run(goroutine_on(thread, id), thread.processor, thread.id);
    return;
  }
  if (id != ActorId::none) goroutine_on(thread, id);
  Actor* actor = running_on(thread, stack);
  if (actor == nullptr) return;
  if (id != ActorId::none) part(*actor);
  if (record.kind == Kind::goroutine_ended) {
    timeline_.end(*actor);
  } else if (record.kind == Kind::parked) {
    timeline_.block(*actor, static_cast<Reason>(record.values[2]), stack);
  } else {
    timeline_.yield(*actor, record.kind == Kind::goroutine_yielded ? Type::yield : Type::preempt,
                    stack);
  }
}

void Interpreter::apply_to_others(Thread& thread, const Record& record, StackNumber stack) {
  const auto [first, second, third, unused] = record.values;
  switch (record.kind) {
    case Kind::goroutine_created:
    case Kind::thread_created:
      if (timeline_.find(ActorId{second}) != nullptr) break;
      timeline_.create(ActorId{second},
                       record.kind == Kind::thread_created
                           ? stacks_.group_started_from(stack, Pc{third})
                           : stacks_.group_started_at(Pc{third}),
                       agent_on(thread, stack), stack);
      break;
    case Kind::goroutine_readied:
      if (Actor* actor = timeline_.find(ActorId{second})) {
        timeline_.unblock(*actor, agent_on(thread, stack), stack);
      }
      break;
    case Kind::thread_readied:
      if (const Thread* woken = threads_.find(second); woken && woken->current != nullptr) {
        timeline_.unblock(*woken->current, agent_on(thread, stack), stack);
      }
      break;
    case Kind::goroutine_stalled:
      if (Actor* actor = timeline_.find(ActorId{second}); actor && actor->is_running()) {
        stacks_.add_sample(actor->group, stack);
        timeline_.block(*actor, Reason::system_call, stack);
      }
      break;
    case Kind::thread_abandoned:
      if (Actor* actor = timeline_.find(ActorId{first})) {
        timeline_.run(*actor, ProcessorId::none, thread.id);
        timeline_.end(*actor);
      }
      break;
    case Kind::processor_started:
      timeline_.start_processor(static_cast<ProcessorId>(first), static_cast<pid_t>(second));
      break;
    case Kind::processor_stopped:
      timeline_.stop_processor(static_cast<ProcessorId>(first));
      break;
    case Kind::processors_resized:
      timeline_.set_processor_count(first);
      break;
    default:
      break;
  }
}

void Interpreter::apply_to_caller(Actor& actor, const Record& record, StackNumber stack) {
  const auto [first, second, third, unused] = record.values;
  switch (record.kind) {
    case Kind::releasing:
      releases_[second] = {.ticks = record.ticks, .actor = actor.id, .stack = stack};
      break;
    case Kind::task_began:
      timeline_.begin_task(actor, TaskId{second}, TaskId{third}, writer_.name(record.text), stack);
      break;
    case Kind::task_ended:
      timeline_.end_task(actor, TaskId{first});
      break;
    case Kind::region_began:
      timeline_.begin_region(actor, {third, TaskId{second}, writer_.name(record.text)}, stack);
      break;
    case Kind::region_ended:
      timeline_.end_region(actor, first);
      break;
    case Kind::log:
      timeline_.log(actor, TaskId{second}, writer_.name(base::head(record.text, third)),
                    base::without_head(record.text, third), stack);
      break;
    default:
      break;
  }
}

void Interpreter::begin_wait(Thread& thread, Cursor& cursor, Ticks brief) {
  const Record record = *cursor.peek();
  const StackNumber stack = cursor.stack(record.values[0]);
  cursor.pop();
  Actor* actor = running_on(thread, stack);
  if (actor == nullptr) return;
  const Reason reason = reason_for(*actor, static_cast<Reason>(record.values[1]));
  const Record* next = cursor.peek();
  if (next == nullptr || next->kind != Kind::resumed || next->ticks - record.ticks >= brief) {
    timeline_.block(*actor, reason, stack);
  } else if (reason == Reason::system_call || reason == Reason::network) {
    timeline_.note_short_call(*actor, stack);
  }
}

// If the record came late, the waker may have stopped or the key been used again.
void Interpreter::wake(Thread& thread, const Record& record) {
  if (thread.current == nullptr) return;
  const Release& release = releases_[record.values[0]];
  Actor* waker = release.ticks + 1 == record.ticks ? timeline_.find(release.actor) : nullptr;
  const bool is_known = waker != nullptr && waker->is_running();
  timeline_.unblock(*thread.current, is_known ? waker : nullptr,
                    is_known ? release.stack : StackNumber::none);
}

void Interpreter::end_thread(Cursor& cursor) {
  Thread& thread = *std::exchange(cursor.author.thread, nullptr);
  if (Actor* actor = running_on(thread, StackNumber::none)) {
    part(*actor);
    timeline_.end(*actor);
  }
  threads_.erase(thread.id);
}

// ---- Who is where -------------------------------------------------------------------------------

Thread& Interpreter::thread_at(pid_t id, ActorId actor) {
  Thread* thread = threads_.find(id);
  if (thread == nullptr) thread = &threads_.add(id);
  thread->id = id;
  if (actor == ActorId::none) return *thread;
  Actor* own = timeline_.find(actor);
  if (own == nullptr) {
    const bool is_main = id == base::system_call(SYS_getpid);
    own = &timeline_.create(actor, stacks_.group_of_its_own(is_main ? "main" : "thread"), nullptr,
                            {});
  }
  pair(*thread, *own);
  return *thread;
}

Actor& Interpreter::goroutine_on(Thread& thread, ActorId id) {
  if (thread.current != nullptr && thread.current->id == id) return *thread.current;
  Actor* actor = timeline_.find(id);
  if (actor == nullptr) actor = &timeline_.create(id, stacks_.group_started_at(Pc{}), nullptr, {});
  pair(thread, *actor);
  return *actor;
}

// Null on the scheduler's own stack. `stack` is the thread's, or none.
Actor* Interpreter::running_on(Thread& thread, StackNumber stack) {
  Actor* actor = thread.current;
  if (actor == nullptr) return nullptr;
  if (!actor->is_running()) timeline_.run(*actor, thread.processor, thread.id);
  if (!actor->is_sampled && stack != StackNumber::none) {
    actor->is_sampled = true;
    stacks_.add_sample(actor->group, stack);
  }
  return actor;
}

Actor* Interpreter::agent_on(Thread& thread, StackNumber stack) {
  return stack == StackNumber::none ? nullptr : running_on(thread, stack);
}

}  // namespace heddle::tracer
