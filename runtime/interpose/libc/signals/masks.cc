// Many services block every signal and leave one thread to wait for them. Where a CPU profile may
// be taken, such a mask lets SIGPROF through, though the program reads back what it asked for.
#include <csignal>

#include "runtime/events/observers.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/signals/signals.h"

namespace heddle::runtime {
namespace {

using ChangeMask = int(int how, const sigset_t* signals, sigset_t* old);

constinit thread_local bool pretends_to_block = false;

// Nobody names these together, so the set comes from sigfillset.
bool is_blanket(const sigset_t& signals) {
  return sigismember(&signals, SIGPROF) == 1 && sigismember(&signals, SIGSTKFLT) == 1;
}

int change_mask(ChangeMask* change, int how, const sigset_t* signals, sigset_t* old) {
  if (!events::may_profile()) return change(how, signals, old);
  const bool pretended = pretends_to_block;
  sigset_t applied{};
  bool pretends = pretended;
  if (signals != nullptr) {
    applied = *signals;
    if (how == SIG_SETMASK || sigismember(signals, SIGPROF) == 1) {
      pretends = how != SIG_UNBLOCK && is_blanket(applied) && !has_program_handler(SIGPROF);
    }
    if (pretends) sigdelset(&applied, SIGPROF);
  }
  const int result = change(how, signals != nullptr ? &applied : nullptr, old);
  if (result != 0) return result;
  pretends_to_block = pretends;
  if (pretended && old != nullptr) sigaddset(old, SIGPROF);
  return 0;
}

}  // namespace

HEDDLE_INTERCEPT(int, pthread_sigmask, int how, const sigset_t* signals, sigset_t* old) {
  return change_mask(real::pthread_sigmask, how, signals, old);
}

HEDDLE_INTERCEPT(int, sigprocmask, int how, const sigset_t* signals, sigset_t* old) {
  return change_mask(real::sigprocmask, how, signals, old);
}

}  // namespace heddle::runtime
