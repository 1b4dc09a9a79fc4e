// Sending signals, arming timers, and waiting for either.
#include <pthread.h>
#include <sys/time.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <ctime>

#include "base/arena.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/events/process/threads.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/kernel_clocks.h"
#include "runtime/interpose/libc/signals/signals.h"

namespace heddle::runtime {
namespace {

// Never freed: a thread may still be starting for it after timer_delete.
struct Timer {
  sigevent event;
  timer_t id;
};

ClockId clock_of_timer(timer_t id) { return clock_for(Carrier::timer, raw(address_of(id))); }

void run_timer_function(sigval value) {
  const auto* timer = static_cast<Timer*>(value.sival_ptr);
  acquire(clock_of_timer(timer->id));
  timer->event.sigev_notify_function(timer->event.sigev_value);
}

// Which signal a timer sends is not known when it is armed.
ClockId clock_of_all_timers() { return clock_for(Carrier::timer, UINT64_MAX); }

constinit std::array<std::atomic<bool>, NSIG> timer_signals{};

bool is_sent_by_timer(int signal) { return timer_signals[signal]; }

void note_sent_by_timer(int signal) {
  if (0 < signal && signal < NSIG) timer_signals[signal] = true;
}

int after_waiting(const Call& call, int signal, const siginfo_t* information) {
  if (signal > 0) after_receiving(signal);
  return call.fill(signal, information);
}

}  // namespace

void before_sending(int signal) {
  if (signal == 0) return;
  release(clock_for(Carrier::signal, signal));
  release(clock_of_signal_descriptors());
}

void after_receiving(int signal) {
  acquire(clock_for(Carrier::signal, signal));
  if (is_sent_by_timer(signal)) acquire(clock_of_all_timers());
}

HEDDLE_INTERCEPT(int, kill, pid_t process, int signal) {
  before_sending(signal);
  return real::kill(process, signal);
}

HEDDLE_INTERCEPT(int, killpg, pid_t group, int signal) {
  before_sending(signal);
  return real::killpg(group, signal);
}

HEDDLE_INTERCEPT(int, tgkill, pid_t process, pid_t thread, int signal) {
  before_sending(signal);
  return real::tgkill(process, thread, signal);
}

HEDDLE_INTERCEPT(int, pthread_kill, pthread_t thread, int signal) {
  before_sending(signal);
  return real::pthread_kill(thread, signal);
}

HEDDLE_INTERCEPT(int, sigqueue, pid_t process, int signal, sigval value) {
  before_sending(signal);
  return real::sigqueue(process, signal, value);
}

HEDDLE_INTERCEPT(int, pthread_sigqueue, pthread_t thread, int signal, sigval value) {
  before_sending(signal);
  return real::pthread_sigqueue(thread, signal, value);
}

HEDDLE_INTERCEPT(unsigned, alarm, unsigned seconds) {
  if (seconds != 0) before_sending(SIGALRM);
  return real::alarm(seconds);
}

HEDDLE_INTERCEPT(int, setitimer, int timer, const itimerval* wanted, itimerval* old) {
  const Call call;
  call.read(wanted);
  if (timer == ITIMER_REAL) before_sending(SIGALRM);
  if (timer == ITIMER_VIRTUAL) before_sending(SIGVTALRM);
  if (timer == ITIMER_PROF) before_sending(SIGPROF);
  return call.fill(real::setitimer(timer, wanted, old), old);
}

HEDDLE_INTERCEPT(int, timer_create, clockid_t clock, sigevent* event, timer_t* id) {
  const Call call;
  if (event == nullptr || event->sigev_notify != SIGEV_THREAD) {
    if (event == nullptr || event->sigev_notify != SIGEV_NONE) {
      note_sent_by_timer(event == nullptr ? SIGALRM : event->sigev_signo);
    }
    return call.fill(real::timer_create(clock, event, id), id);
  }
  Timer* timer = nullptr;
  {
    const events::CriticalSection critical;
    timer = base::create<Timer>();
  }
  timer->event = *event;
  sigevent wrapped = *event;
  wrapped.sigev_notify_function = run_timer_function;
  wrapped.sigev_value.sival_ptr = timer;
  const int result = real::timer_create(clock, &wrapped, &timer->id);
  if (result == 0) *id = timer->id;
  return call.fill(result, id);
}

HEDDLE_INTERCEPT(int, timer_settime, timer_t id, int flags, const itimerspec* wanted,
                 itimerspec* old) {
  const Call call;
  call.read(wanted);
  release(clock_of_timer(id));
  release(clock_of_all_timers());
  release(clock_of_signal_descriptors());
  return call.fill(real::timer_settime(id, flags, wanted, old), old);
}

HEDDLE_INTERCEPT(int, sigwait, const sigset_t* signals, int* signal) {
  const int error = real::sigwait(signals, signal);
  if (error != 0) return error;
  after_receiving(*signal);
  return Call().fill(error, signal);
}

HEDDLE_INTERCEPT(int, sigwaitinfo, const sigset_t* signals, siginfo_t* information) {
  return after_waiting(Call(), real::sigwaitinfo(signals, information), information);
}

HEDDLE_INTERCEPT(int, sigtimedwait, const sigset_t* signals, siginfo_t* information,
                 const timespec* timeout) {
  return after_waiting(Call(), real::sigtimedwait(signals, information, timeout), information);
}

}  // namespace heddle::runtime
