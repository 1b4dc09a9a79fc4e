// Only the monitor starts workers: one for each unmanned processor that no starting worker is yet
// on its way to. A new worker takes its processor and stops counting as starting in one step under
// the lists' lock, and whoever adds an unmanned processor wakes the monitor. So none stays
// unmanned.
#include "runtime/goroutines/scheduler/process/threads.h"

#include <link.h>
#include <pthread.h>
#include <sys/prctl.h>

#include <csignal>

#include "base/file.h"
#include "base/pages.h"
#include "base/signals.h"
#include "runtime/events/accesses.h"
#include "runtime/events/tasks.h"
#include "runtime/goroutines/scheduler/process/monitor.h"
#include "runtime/goroutines/scheduler/running/preemption.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/search.h"
#include "runtime/goroutines/scheduler/state/processor.h"

namespace heddle::goroutines {
namespace {

constexpr std::size_t signal_stack_size = 256 << 10;

constinit std::atomic<std::size_t> running_threads = 0;
constinit std::atomic<std::size_t> worker_threads = 0;  // Also those that are yet to start.
constinit base::SignalMask worker_signal_mask{};

// Overflow is reported there, and a preempted thread waits there.
class SignalStack {
 public:
  SignalStack() : stack_{base::map_pages(signal_stack_size), 0, signal_stack_size} {
    base::system_call(SYS_sigaltstack, &stack_, &previous_);
  }
  SignalStack(const SignalStack&) = delete;
  SignalStack& operator=(const SignalStack&) = delete;
  ~SignalStack() {
    base::system_call(SYS_sigaltstack, &previous_, nullptr);
    base::unmap_pages(range_of(stack_.ss_sp, stack_.ss_size));
  }

 private:
  stack_t stack_;
  stack_t previous_{};
};

// Goroutines use a thread's variables, such as errno, one at a time, and never in the middle of
// each other's code.
void exempt_thread_locals() {
  const events::Unobserved unobserved;
  dl_iterate_phdr(
      [](dl_phdr_info* module, std::size_t /*size*/, void* /*data*/) {
        for (const auto& segment : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
          if (segment.p_type != PT_TLS || module->dlpi_tls_data == nullptr) continue;
          events::ignore_races_in(range_of(module->dlpi_tls_data, segment.p_memsz));
        }
        return 0;
      },
      nullptr);
}

Worker& begin_thread(Worker::Kind kind, const char* name) {
  base::system_call(SYS_prctl, PR_SET_NAME, name);
  Worker& worker = adopt_thread(kind);
  set_depth(worker, 1);
  thread_activity++;
  running_threads++;
  return worker;
}

void* worker_main(void* /*argument*/) {
  Worker& worker = begin_thread(Worker::Kind::runs_goroutines, "heddle-worker");
  if (events::checks_races()) {
    worker.idle_race_task = events::current_task();
    exempt_thread_locals();
  }
  const SignalStack signal_stack;
  create_cpu_timer(worker);
  base::set_signal_mask(worker_signal_mask);
  wait_for_processor(worker, WorkerAge::fresh);
  schedule(worker);

  base::set_signal_mask(base::SignalMask::all);
  delete_cpu_timer(worker);
  running_threads--;
  worker_threads--;
  thread_activity++;
  abandon_thread(worker);
  return nullptr;
}

void* monitor_main(void* /*argument*/) {
  begin_thread(Worker::Kind::monitor, "heddle-monitor");
  run_monitor();
}

void start_thread(void* (*routine)(void*)) {
  const events::Unobserved unobserved;
  sigset_t all;
  sigfillset(&all);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  sigset_t previous;
  pthread_sigmask(SIG_SETMASK, &all, &previous);
  pthread_t thread{};
  const int error = pthread_create(&thread, &attributes, routine, nullptr);
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  pthread_attr_destroy(&attributes);
  if (error != 0) {
    base::fatal("cannot start a thread, with ", running_threads.load(),
                " running: ", describe(base::error_of(-error)),
                ". Check ulimit -u, ulimit -v and pids.max.");
  }
}

}  // namespace

void start_monitor_thread() {
  std::uint64_t mask = 0;
  base::system_call(SYS_rt_sigprocmask, SIG_BLOCK, nullptr, &mask, sizeof mask);
  worker_signal_mask =
      base::SignalMask{mask & ~base::signal_bit(SIGURG) & ~base::signal_bit(SIGSEGV)};
  start_thread(monitor_main);
}

void start_wanted_workers() {
  while (census.starting_workers < census.unmanned) {
    if (worker_threads++ >= max_threads) {
      base::fatal("goroutines need more than the limit of ", max_threads.load(),
                  " threads. Each one that is blocked outside Heddle, or locked to its thread, "
                  "keeps a thread. Bound their number with a Semaphore, or call "
                  "heddle::set_max_threads.");
    }
    census.starting_workers++;
    start_thread(worker_main);
  }
}

bool is_runtime_routine(Pc routine) {
  return routine == pc_of(reinterpret_cast<void*>(worker_main)) ||
         routine == pc_of(reinterpret_cast<void*>(monitor_main));
}

std::size_t count_runtime_threads() { return running_threads; }

}  // namespace heddle::goroutines

std::size_t heddle::detail::exchange_max_threads(std::size_t count) noexcept {
  return count == 0 ? goroutines::max_threads.load() : goroutines::max_threads.exchange(count);
}
