// Installing the program's signal handlers, and running them.
//
// The kernel knows only dispatch(), with the program's mask and flags. `lock` makes a change of the
// slot and of the kernel's action one step, and is held only in a critical section. dispatch()
// reads the slot without it. The handler is stored before the kernel learns of it, and stays after
// it is removed, so a signal that is already on its way always finds one to run.
//
// Where an observer stands in for a default action, the kernel knows stand_in() instead, and the
// program still reads back SIG_DFL.
#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>

#include "base/fatal.h"
#include "base/lock.h"
#include "base/signals.h"
#include "runtime/events/accesses.h"
#include "runtime/events/order.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/events/process/lifetime.h"
#include "runtime/events/process/signals.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/process.h"
#include "runtime/interpose/libc/signals/crashes.h"
#include "runtime/interpose/libc/signals/handler_checks.h"
#include "runtime/interpose/libc/signals/signals.h"

namespace heddle::runtime {
namespace {

using Action = struct sigaction;

struct Slot {
  std::atomic<SignalHandler>
      handler;  // One that takes only the number ignores the other arguments.
  std::atomic<int> flags;
  std::atomic<bool> interrupts_calls;  // By siginterrupt().
  std::atomic<bool> has_stand_in;
  std::atomic<sighandler_t> stood_in_for;  // SIG_DFL, or SIG_IGN.
};

constinit base::Lock<base::LockRank::signal_actions> lock;
constinit std::array<Slot, NSIG> slots{};

bool is_valid(int signal) { return 0 < signal && signal < NSIG; }

bool is_handler(const Action& action) {
  return action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN;
}

void dispatch(int signal, siginfo_t* information, void* context);
int change_action(int signal, const Action* wanted, Action* old);

sighandler_t install(int signal, sighandler_t handler, int flags) {
  if (handler == SIG_ERR || !is_valid(signal)) {
    errno = EINVAL;
    return SIG_ERR;
  }
  Action wanted{};
  wanted.sa_handler = handler;
  wanted.sa_flags = flags;
  if ((flags & SA_NODEFER) == 0) sigaddset(&wanted.sa_mask, signal);
  Action old{};
  return change_action(signal, &wanted, &old) == 0 ? old.sa_handler : SIG_ERR;
}

}  // namespace

HEDDLE_INTERCEPT(int, sigaction, int signal, const Action* wanted, Action* old) {
  const Call call;
  call.read(wanted);
  return call.fill(change_action(signal, wanted, old), old);
}

HEDDLE_INTERCEPT(sighandler_t, signal, int signal, sighandler_t handler) {
  const bool interrupts = is_valid(signal) && slots[signal].interrupts_calls;
  return install(signal, handler, interrupts ? 0 : SA_RESTART);
}
HEDDLE_INTERCEPT_ALIAS(bsd_signal, signal);
HEDDLE_INTERCEPT_ALIAS(ssignal, signal);

// This is signal() in strict ISO C.
HEDDLE_INTERCEPT(sighandler_t, sysv_signal, int signal, sighandler_t handler) {
  return install(signal, handler, static_cast<int>(SA_RESETHAND | SA_NODEFER));
}
HEDDLE_INTERCEPT_ALIAS(__sysv_signal, sysv_signal);

HEDDLE_INTERCEPT_SYMBOL("siginterrupt", int, siginterrupt, int signal, int interrupts) {
  if (is_valid(signal)) slots[signal].interrupts_calls = interrupts != 0;
  return real::siginterrupt(signal, interrupts);
}

HEDDLE_INTERCEPT_SYMBOL("sigset", sighandler_t, sigset, int signal, sighandler_t handler) {
  const bool holds = handler == SIG_HOLD;
  Action old{};
  if (change_action(signal, nullptr, &old) != 0) return SIG_ERR;
  if (!holds && install(signal, handler, 0) == SIG_ERR) return SIG_ERR;
  sigset_t only{};
  sigset_t blocked{};
  sigaddset(&only, signal);
  pthread_sigmask(holds ? SIG_BLOCK : SIG_UNBLOCK, &only, &blocked);
  return sigismember(&blocked, signal) == 1 ? SIG_HOLD : old.sa_handler;
}

// Another thread's handlers may have run on this memory.
HEDDLE_INTERCEPT(int, sigaltstack, const stack_t* wanted, stack_t* old) {
  const Call call;
  call.read(wanted);
  const int result = real::sigaltstack(wanted, old);
  if (events::checks_races() && result == 0 && old != nullptr && is_crash_stack(*old)) {
    *old = {.ss_sp = nullptr, .ss_flags = SS_DISABLE, .ss_size = 0};
  }
  if (result == 0 && wanted != nullptr && (wanted->ss_flags & SS_DISABLE) == 0) {
    events::forget(range_of(wanted->ss_sp, wanted->ss_size));
  }
  return call.fill(result, old);
}

namespace {

// A delivery that is deferred must not use up a handler that runs only once.
void undo_reset(int signal) {
  if ((slots[signal].flags & SA_RESETHAND) == 0) return;
  Action action{};
  real::sigaction(signal, nullptr, &action);
  if (action.sa_handler != SIG_DFL) return;
  action.sa_sigaction = dispatch;
  real::sigaction(signal, &action, nullptr);
}

// Takes a sample, or else writes the profiles or explains a crash, and lets the signal end the
// process.
void stand_in(int signal, siginfo_t* information, void* context) {
  auto& interrupted = *static_cast<ucontext_t*>(context);
  if (signal == SIGPROF && events::profiling_signal_received(*information, interrupted)) return;
  if (slots[signal].stood_in_for == SIG_IGN) return;
  if (events::is_busy() && defer_signal(*information, interrupted)) return;
  if (events::checks_races() && is_crash(signal)) {
    if (!is_borrowing_memory()) explain_crash(*information, interrupted);
    // The fault happens again on return, so a core dump shows it as it was.
    if (is_fault(*information) && signal != SIGTRAP) return base::restore_default_action(signal);
  } else if (!is_borrowing_memory()) {
    events::process_ending();
  }
  base::end_by_signal(signal);
  base::exit_now(128 + signal);  // No default action ends the first process of a namespace.
}

// A signal that would end the process must stay ignored across exec, so only SIGPROF's is replaced.
void substitute_stand_in(int signal, Action& action) {
  const bool is_replaced =
      action.sa_handler == SIG_DFL || (action.sa_handler == SIG_IGN && signal == SIGPROF);
  if (!slots[signal].has_stand_in || !is_replaced) return;
  if (!is_borrowing_memory()) slots[signal].stood_in_for = action.sa_handler;
  action.sa_sigaction = stand_in;
  action.sa_flags = SA_SIGINFO | SA_RESTART;
  if (events::checks_races() && is_crash(signal)) action.sa_flags |= SA_ONSTACK;
  sigfillset(&action.sa_mask);
  if (signal == SIGPROF && !base::has_handler(SIGCHLD)) sigdelset(&action.sa_mask, SIGCHLD);
}

// Like base::block_signals(), a sample blocks SIGCHLD only once that has a handler.
void block_child_signal_in_samples() {
  Action action{};
  real::sigaction(SIGPROF, nullptr, &action);
  if (action.sa_sigaction != stand_in) return;
  sigaddset(&action.sa_mask, SIGCHLD);
  real::sigaction(SIGPROF, &action, nullptr);
}

void dispatch(int signal, siginfo_t* information, void* context) {
  if (events::is_busy() && defer_signal(*information, *static_cast<ucontext_t*>(context))) {
    undo_reset(signal);
    return;
  }
  restore_signal_order(*information);
  if (is_fault(*information)) events::fault_happened();
  const events::RunningHandler running;
  Slot& slot = slots[signal];
  const SignalHandler handler = slot.handler;
  events::acquire(&slot);
  if (events::checks_races()) after_receiving(signal);
  if ((slot.flags & SA_RESETHAND) != 0 && slot.has_stand_in) stand_in_for_default(signal);
  if (events::checks_races()) {
    run_checked_handler(handler, signal, information, context);
  } else {
    handler(signal, information, context);
  }
}

// Turns what the kernel has into what the program asked for.
void unwrap(Action& action, SignalHandler handler, int flags) {
  const bool was_reset = action.sa_handler == SIG_DFL && (action.sa_flags & SA_RESETHAND) != 0;
  if (action.sa_sigaction != dispatch && !was_reset) return;
  if (!was_reset) action.sa_sigaction = handler;
  if ((flags & SA_SIGINFO) == 0) action.sa_flags &= ~SA_SIGINFO;
}

// Takes no pointer of the program's, so it cannot fault while it holds the lock.
int exchange_action(int signal, Action* wanted, Action& old) {
  const events::CriticalSection critical;
  const base::Hold hold(lock);
  Slot& slot = slots[signal];
  const SignalHandler old_handler = slot.handler;
  const int old_flags = slot.flags;
  const sighandler_t old_default = slot.stood_in_for;
  const bool installs =
      wanted != nullptr && is_handler(*wanted) && wanted->sa_sigaction != dispatch;
  if (installs && !is_borrowing_memory()) {
    events::release(&slot);
    slot.handler = wanted->sa_sigaction;
    slot.flags = wanted->sa_flags;
    wanted->sa_sigaction = dispatch;
    wanted->sa_flags |= SA_SIGINFO;
    if (signal == SIGCHLD) block_child_signal_in_samples();
  }
  if (wanted != nullptr) substitute_stand_in(signal, *wanted);
  const int result = real::sigaction(signal, wanted, &old);
  unwrap(old, old_handler, old_flags);
  if (old.sa_sigaction == stand_in) {
    old = {};
    old.sa_handler = old_default;
  }
  return result;
}

int change_action(int signal, const Action* wanted, Action* old) {
  start_runtime();
  if (!is_valid(signal)) return real::sigaction(signal, wanted, old);
  Action copy = wanted == nullptr ? Action{} : *wanted;
  if (signal == SIGPROF && is_handler(copy) && !is_borrowing_memory()) {
    events::profiling_signal_claimed();
  }
  Action previous{};
  const int result = exchange_action(signal, wanted == nullptr ? nullptr : &copy, previous);
  if (result == 0 && old != nullptr) *old = previous;
  return result;
}

}  // namespace

bool stand_in_for_default(int signal) {
  const events::CriticalSection critical;
  const base::Hold hold(lock);
  slots[signal].has_stand_in = true;
  Action action{};
  real::sigaction(signal, nullptr, &action);
  if (is_handler(action)) return action.sa_sigaction == stand_in;
  substitute_stand_in(signal, action);
  return real::sigaction(signal, &action, nullptr) == 0;
}

bool has_program_handler(int signal) {
  Action action{};
  real::sigaction(signal, nullptr, &action);
  return is_handler(action) && action.sa_sigaction != stand_in;
}

}  // namespace heddle::runtime
