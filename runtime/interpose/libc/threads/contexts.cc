// Jumps: longjmp, and the contexts of makecontext.
//
// Each stack of a context has a fiber, so that it has call frames of its own and may move
// between threads. A jump belongs to the fiber whose stack it lands on, or else to the thread, and
// orders what came before it on the thread with what comes after.
//
// `stacks` is sorted and has no overlaps. `lock` guards it, and is held only in a critical section.
#include "runtime/interpose/libc/threads/contexts.h"

#include <ucontext.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csetjmp>
#include <cstdarg>
#include <tuple>

#include "base/fatal.h"
#include "base/lock.h"
#include "base/system_call.h"
#include "base/vector.h"
#include "runtime/events/order.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/events/process/threads.h"
#include "runtime/events/tasks.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"

namespace heddle::runtime {
namespace {

struct Stack {
  AddressRange range;
  events::Task* fiber;
  long creator;  // The id of a thread.
};

constinit base::Lock<base::LockRank::fiber_stacks> lock;
constinit base::Vector<Stack> stacks;
constinit std::atomic<bool> has_contexts = false;

// Null while the thread runs its own task. Its address names the clock for switches.
constinit thread_local events::Task* suspended_thread = nullptr;

Stack* first_stack_ending_after(Address address) {
  return std::ranges::partition_point(
      stacks, [=](const Stack& stack) { return stack.range.end() <= address; });
}

Stack* remove_stacks_in(AddressRange range) {
  Stack* stack = first_stack_ending_after(range.begin);
  while (stack != stacks.end() && stack->range.begin < range.end()) {
    if (stack->fiber != events::current_task()) events::detach_task(stack->fiber);
    stacks.erase(stack);
  }
  return stack;
}

events::Task* fiber_around(Address stack_pointer) {
  const events::CriticalSection critical;
  const base::Hold hold(lock);
  const Stack* stack = first_stack_ending_after(stack_pointer);
  return stack != stacks.end() && stack->range.contains(stack_pointer) ? stack->fiber : nullptr;
}

// Null stands for the thread's own task.
void switch_to(events::Task* fiber) {
  events::Task* current = events::current_task();
  events::Task* next = fiber == nullptr ? suspended_thread : fiber;
  if (next == nullptr || next == current) return;
  if (fiber == nullptr) {
    suspended_thread = nullptr;
  } else if (suspended_thread == nullptr) {
    suspended_thread = current;
  }
  events::release(&suspended_thread);
  events::switch_to_task(next);
  events::acquire(&suspended_thread);
}

// The function that called setjmp restores its own frame, so only fibers need the stack pointer.
void before_long_jump(const __jmp_buf_tag& buffer) {
  if (const std::optional<Address> target = stack_pointer_of(buffer)) return before_jump(*target);
  static constinit std::atomic<bool> has_warned = false;
  if (has_contexts && !has_warned.exchange(true)) {
    base::warn(
        "this libc's jmp_buf is not understood, so a longjmp between stacks is not seen "
        "and reports may be false.");
  }
  events::jumping_to(Address{});
}

// What makecontext passes on. glibc takes each argument as a whole register.
using Arguments = std::array<long, 16>;

template <class... Words>
void run_context(void (*function)(Words...), const ucontext_t* successor, Words... words) {
  function(words...);
  if (successor != nullptr) before_jump(stack_pointer_of(*successor));
}

}  // namespace

void add_stack(AddressRange range, events::Origin origin) {
  static constinit thread_local long thread_id = 0;
  if (thread_id == 0) thread_id = base::system_call(SYS_gettid);
  has_contexts = true;
  const events::CriticalSection critical;
  const base::Hold hold(lock);
  const Stack* old = first_stack_ending_after(range.begin);
  // A fiber knows all that its thread has done, which it must not pass on to another.
  if (old != stacks.end() && old->range.begin == range.begin && old->range.size == range.size &&
      old->creator == thread_id) {
    return;
  }
  const Stack* position = remove_stacks_in(range);
  stacks.insert(position, {range, events::fiber_created(range.size, origin), thread_id});
}

void before_jump(Address stack_pointer) {
  if (has_contexts && !events::is_busy()) switch_to(fiber_around(stack_pointer));
  events::jumping_to(stack_pointer);
}

void forget_contexts_in(AddressRange range) {
  if (!has_contexts) return;
  const events::CriticalSection critical;
  const base::Hold hold(lock);
  remove_stacks_in(range);
}

void leave_contexts() { switch_to(nullptr); }

HEDDLE_INTERCEPT(void, makecontext, ucontext_t* context, void (*function)(), int count, ...) {
  Arguments arguments{};
  if (count > static_cast<int>(arguments.size())) {
    base::fatal("makecontext is given ", count, " arguments, and race checking allows ",
                arguments.size(), ". Pass a pointer to a structure.");
  }
  va_list rest;
  va_start(rest, count);
  for (int i = 0; i < count; i++) arguments[i] = va_arg(rest, long);
  va_end(rest);

  add_stack(range_of(context->uc_stack.ss_sp, context->uc_stack.ss_size), Call().origin());
  std::apply(
      [=](auto... words) {
        real::makecontext(context, reinterpret_cast<void (*)()>(&run_context<decltype(words)...>),
                          2 + sizeof...(words), function, context->uc_link, words...);
      },
      arguments);
}

HEDDLE_INTERCEPT(int, swapcontext, ucontext_t* from, const ucontext_t* to) {
  before_jump(stack_pointer_of(*to));
  return real::swapcontext(from, to);
}

HEDDLE_INTERCEPT(int, setcontext, const ucontext_t* to) {
  before_jump(stack_pointer_of(*to));
  return real::setcontext(to);
}

// In glibc these three are one function.
HEDDLE_INTERCEPT(void, siglongjmp, __jmp_buf_tag* buffer, int value) {
  before_long_jump(*buffer);
  real::siglongjmp(buffer, value);
}
HEDDLE_INTERCEPT_ALIAS(longjmp, siglongjmp);
HEDDLE_INTERCEPT_ALIAS(_longjmp, siglongjmp);

HEDDLE_INTERCEPT_SYMBOL("__longjmp_chk", void, longjmp_chk, __jmp_buf_tag* buffer, int value) {
  before_long_jump(*buffer);
  real::longjmp_chk(buffer, value);
}

}  // namespace heddle::runtime
