#include "runtime/interpose/libc/signals/handler_checks.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <utility>

#include "base/stack_walker.h"
#include "runtime/events/process/faults.h"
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

}  // namespace

[[gnu::noinline]] void run_checked_handler(SignalHandler handler, int signal,
                                           siginfo_t* information, void* context) {
  const bool is_checked =
      events::are_handlers_checked() &&
      could_interrupt_anything(*information, *static_cast<ucontext_t*>(context));
  const Pc outer =
      std::exchange(return_from_handler, is_checked ? pc_of(__builtin_return_address(0)) : Pc{});
  const int errno_before = errno;
  handler(signal, information, context);
  return_from_handler = outer;
  if (is_checked && errno != errno_before && events::is_running_program()) {
    events::handler_changed_errno(pc_of(reinterpret_cast<void*>(handler)));
  }
}

// A handler is reported at most once each time that it runs.
void report_heap_use_in_handler(events::Origin origin) {
  if (events::is_running_program() && is_on_stack(std::exchange(return_from_handler, Pc{}))) {
    events::handler_used_heap(origin);
  }
}

}  // namespace heddle::runtime
