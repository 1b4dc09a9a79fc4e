// A signal that interrupts the engine is blocked in the interrupted context, queued to the thread
// again, and unblocked when the thread leaves the engine.
//
// Queued again, a real-time signal would fall behind later ones of its number. So the thread keeps
// it as `owed` and queues a token. Each delivery up to the token's hands over the signal that is
// owed, and owes the one that came in its place.
//
// All state is the thread's own, and is shared only with its signal handlers.
#include <atomic>
#include <cstdint>
#include <utility>

#include "base/system_call.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/libc/signals/signals.h"

namespace heddle::runtime {
namespace {

// In si_errno, which Linux does not use.
constexpr int token_mark = 0x4865'6464;

constinit thread_local std::atomic<std::uint64_t> deferred = 0;  // A mask as the kernel takes it.
constinit thread_local std::atomic<int> owed_number = 0;
constinit thread_local siginfo_t owed{};

void change_mask(int how, std::uint64_t mask) {
  base::system_call(SYS_rt_sigprocmask, how, &mask, nullptr, sizeof mask);
}

bool queue_to_self(const siginfo_t& information) {
  return base::system_call(SYS_rt_tgsigqueueinfo, base::system_call(SYS_getpid),
                           base::system_call(SYS_gettid), information.si_signo, &information) == 0;
}

bool queue_again(const siginfo_t& information) {
  int none = 0;
  if (information.si_signo < SIGRTMIN ||
      !owed_number.compare_exchange_strong(none, information.si_signo)) {
    return queue_to_self(information);
  }
  owed = information;
  siginfo_t token = information;
  token.si_errno = token_mark;
  if (queue_to_self(token)) return true;
  owed_number = 0;
  return false;
}

}  // namespace

bool is_fault(const siginfo_t& information) {
  switch (information.si_signo) {
    case SIGSEGV:
    case SIGBUS:
    case SIGILL:
    case SIGFPE:
    case SIGTRAP:
    case SIGSYS:
      return information.si_code > 0;
    default:
      return false;
  }
}

bool defer_signal(const siginfo_t& information, ucontext_t& interrupted) {
  if (is_fault(information)) return false;
  const std::uint64_t bit = std::uint64_t{1} << (information.si_signo - 1);
  change_mask(SIG_BLOCK, bit);  // With SA_NODEFER it would come straight back.
  // When the queue is full, a real-time signal takes the last way that is left.
  if (!queue_again(information)) {
    base::system_call(SYS_kill, base::system_call(SYS_getpid), information.si_signo);
  }
  sigaddset(&interrupted.uc_sigmask, information.si_signo);
  deferred |= bit;
  events::notify_when_idle();
  return true;
}

void admit_deferred_signals() {
  if (const std::uint64_t mask = deferred.exchange(0)) change_mask(SIG_UNBLOCK, mask);
}

void restore_signal_order(siginfo_t& information) {
  if (owed_number != information.si_signo) return;
  std::swap(owed, information);
  if (owed.si_errno == token_mark) owed_number = 0;
}

void forget_deferred_signals() { owed_number = 0; }

}  // namespace heddle::runtime
