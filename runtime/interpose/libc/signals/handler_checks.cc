#include "runtime/interpose/libc/signals/handler_checks.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <utility>

#include "base/stack_walker.h"
#include "racert/faults/faults.h"
#include "racert/faults/running_task.h"
#include "runtime/interpose/libc/signals/signals.h"

namespace heddle::runtime {
namespace {

// A fault or an abort comes at a place that the program knows, and is mostly its end. A signal that
// stays blocked on return came during a wait, such as sigsuspend, that had unblocked it.
bool could_interrupt_anything(const siginfo_t& information, const ucontext_t& interrupted) {
  return !is_fault(information) && information.si_signo != SIGABRT &&
         sigismember(&interrupted.uc_sigmask, information.si_signo) == 0;
}

// The handler may have left by longjmp, by a change of context or by ending its thread.
[[gnu::noinline]] bool is_on_stack(Pc return_address) {
  std::array<Pc, 64> buffer;
  const std::span<const Pc> frames =
      base::walk_stack(base::Registers::current(), base::StackOwner::this_thread, buffer);
  return std::ranges::find(frames, return_address) != frames.end();
}

void report(std::string_view description, std::string_view caption, base::StackId stack) {
  const racert::FaultStack part{
      .caption = caption, .stack = stack, .task = racert::describe_task(events::current_task())};
  racert::report({.kind = racert::FaultKind::signal_unsafe_call,
                  .description = description,
                  .stacks = {&part, 1}});
}

void report_spoiled_errno(SignalHandler handler) {
  if (!racert::is_running_program()) return;
  base::StackId stack{};
  {
    const events::CriticalSection critical;
    // One past its start reads as a return address within it.
    stack = base::stack_table().extend(stack, pc_of(reinterpret_cast<const char*>(handler) + 1));
  }
  report("a signal handler returns with errno changed", "Handler run", stack);
}

}  // namespace

[[gnu::noinline]] void run_checked_handler(SignalHandler handler, int signal,
                                           siginfo_t* information, void* context) {
  const bool is_checked =
      racert::wanted_faults.report_signal_unsafe &&
      could_interrupt_anything(*information, *static_cast<ucontext_t*>(context));
  const Pc outer =
      std::exchange(return_from_handler, is_checked ? pc_of(__builtin_return_address(0)) : Pc{});
  const int errno_before = errno;
  handler(signal, information, context);
  return_from_handler = outer;
  if (is_checked && errno != errno_before) report_spoiled_errno(handler);
}

// A handler is reported at most once each time that it runs.
void report_heap_use_in_handler(events::Origin origin) {
  if (!racert::is_running_program() || !is_on_stack(std::exchange(return_from_handler, Pc{})))
    return;
  report("a signal handler allocates or frees memory", "Heap used", racert::stack_at(origin));
}

}  // namespace heddle::runtime
