// How the interpreter finds the state in which a trace begins.
#include "base/sleeper.h"
#include "base/stack_walker.h"
#include "trace/encode/interpreter.h"

namespace heddle::tracer {
namespace {

Reason reason_of_sleep(std::optional<long> system_call) {
  switch (system_call.value_or(-1)) {
    case SYS_futex:
      return Reason::sync;
    case SYS_accept:
    case SYS_accept4:
    case SYS_connect:
    case SYS_epoll_wait:
    case SYS_epoll_pwait:
    case SYS_poll:
    case SYS_ppoll:
    case SYS_pselect6:
    case SYS_recvfrom:
    case SYS_recvmsg:
      return Reason::network;
    default:
      return Reason::system_call;
  }
}

}  // namespace

void Interpreter::survey() {
  for (const Buffer* buffer = first_buffer(); buffer != nullptr; buffer = buffer->next) {
    const pid_t id = buffer->living_thread;
    const ActorId actor = buffer->actor;
    if (id != 0 && actor != ActorId::none && buffer->living_thread == id) {
      look_at(thread_at(id, actor));
    }
  }
  if (const Scheduler* goroutines = scheduler) goroutines->describe(*this);
}

void Interpreter::look_at(Thread& thread) {
  Actor& actor = *running_on(thread, StackNumber::none);
  const base::Sleeper sleeper = base::look_at_sleeper(thread.id);
  if (!sleeper.system_call) return;
  sample(actor, sleeper.registers);
  timeline_.block(actor, reason_for(actor, reason_of_sleep(sleeper.system_call)), {});
}

void Interpreter::sample(Actor& actor, const base::Registers& registers) {
  if (stacks_.is_well_sampled(actor.group) || !registers.get(base::Registers::pc)) return;
  std::array<Pc, StackMemo::most_frames> frames;
  stacks_.add_sample(actor.group,
                     stacks_.add(base::walk_stack(registers, base::StackOwner::other, frames)));
}

void Interpreter::add_goroutine(const GoroutineView& goroutine) {
  if (goroutine.id == ActorId::none || timeline_.find(goroutine.id) != nullptr) return;
  Actor& actor =
      timeline_.create(goroutine.id, stacks_.group_started_at(goroutine.site), nullptr, {});
  sample(actor, goroutine.suspended);
  if (!goroutine.reason) return;
  actor.state = Actor::State::waiting;
  actor.reason = *goroutine.reason;
}

void Interpreter::add_worker(pid_t id, ProcessorId processor, ActorId running) {
  Thread& thread = thread_at(id, ActorId::none);
  thread.processor = processor;
  if (processor != ProcessorId::none) timeline_.start_processor(processor, id);
  if (Actor* actor = timeline_.find(running)) {
    pair(thread, *actor);
    look_at(thread);
  }
}

void Interpreter::add_parked_thread(pid_t id, Reason reason) {
  Thread* thread = threads_.find(id);
  Actor* actor = thread != nullptr ? running_on(*thread, StackNumber::none) : nullptr;
  if (actor != nullptr) timeline_.block(*actor, reason, {});
}

}  // namespace heddle::tracer
