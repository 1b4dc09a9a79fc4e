#include "runtime/goroutines/debug/fatal_events.h"

#include <fcntl.h>

#include "base/file.h"
#include "base/signals.h"
#include "runtime/goroutines/debug/dump.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/state/monitor_sleep.h"
#include "runtime/goroutines/scheduler/state/phase.h"
#include "runtime/goroutines/scheduler/state/worker.h"
#include "runtime/goroutines/scheduler/support/signals.h"

namespace heddle::goroutines {

using TerminateHandler = void (*)();

// std::set_terminate, which has this name in every C++ library.
[[gnu::visibility("default")]] TerminateHandler set_terminate(TerminateHandler handler) asm(
    "_ZSt13set_terminatePFvvE");

namespace {

// The interrupted thread waits this long for the dump. It may hold a lock that the dump needs.
constexpr Nanoseconds time_for_dump = 10 * second;

constinit ChainedHandler previous_fault_handler;
constinit TerminateHandler previous_terminate_handler = nullptr;
constinit std::atomic<bool> must_quit = false;

const Goroutine* running_goroutine() {
  const Worker* worker = this_worker();
  if (worker == nullptr || worker->kind != Worker::Kind::runs_goroutines) return nullptr;
  return worker->current;
}

void on_fault(int signal, siginfo_t* information, void* context) {
  const Goroutine* self = running_goroutine();
  // When a signal's frame does not fit, the kernel gives no address.
  if (self != nullptr && information->si_code > 0 &&
      (self->stack.guard().contains(address_of(information->si_addr)) ||
       self->stack.guard().contains(
           interrupted_stack_pointer(*static_cast<ucontext_t*>(context))))) {
    enter_runtime();
    base::warn("stack overflow: goroutine ", static_cast<std::uint64_t>(GoroutineId{self->id}),
               " needs more than its ", size_of(self->stack.size) >> 10,
               " KiB. Call heddle::set_stack_size, or pass GoOptions to heddle::go.\n");
    print_own_traceback();
    base::exit_now(base::fatal_status);
  }
  if (previous_fault_handler.call(signal, information, context)) return;
  base::restore_default_action(signal);
  // A fault happens again on return. A signal that was sent must be sent again.
  if (information->si_code <= 0) {
    base::system_call(SYS_kill, base::system_call(SYS_getpid), signal);
  }
}

// `heddle test` sends the number of its descriptor for the dump. Only a memfd reports no seals,
// so no sender can have the dump written to a real file.
void redirect_dump(const siginfo_t& information) {
  if (information.si_code != SI_QUEUE) return;
  base::Text path;
  path.append("/proc/", information.si_pid, "/fd/", information.si_value.sival_int);
  const base::File file(path.view(), O_WRONLY | O_NONBLOCK);
  if (base::system_call(SYS_fcntl, file.descriptor(), F_GET_SEALS) != 0) return;
  base::system_call(SYS_dup3, file.descriptor(), 2, 0);
}

void on_quit(int signal, siginfo_t* information, void* /*context*/) {
  if (!is_scheduler_running) {  // This is the child of a fork.
    base::restore_default_action(signal);
    base::system_call(SYS_kill, base::system_call(SYS_getpid), signal);
    return;
  }
  redirect_dump(*information);
  must_quit = true;
  wake_monitor(Urgency::now);
  timespec time{};
  base::system_call(SYS_clock_gettime, CLOCK_MONOTONIC, &time);
  sleep_thread_until(Instant{from_timespec(time)} + time_for_dump);
}

// With no handler to catch it, an exception has not unwound the stack. The C++ library's own
// handler then says what it was.
void on_terminate() {
  if (const Goroutine* self = running_goroutine()) {
    const Scope scope;
    base::warn(this_worker()->exceptions->caught != nullptr ? "uncaught exception" : "terminate",
               " in goroutine ", static_cast<std::uint64_t>(GoroutineId{self->id}), '\n');
    print_own_traceback();
  }
  if (previous_terminate_handler != nullptr) previous_terminate_handler();
  base::abort_now();
}

}  // namespace

void install_fatal_handlers() {
  previous_fault_handler.replace(SIGSEGV, on_fault);
  // A shell makes its background jobs ignore the signal, which is not the program's wish.
  if (!is_function(action_of(SIGQUIT))) ChainedHandler().replace(SIGQUIT, on_quit);
  previous_terminate_handler = set_terminate(on_terminate);
}

void answer_quit_signal() {
  if (must_quit) dump_and_exit("SIGQUIT: quit", Running::stopped);
}

}  // namespace heddle::goroutines

void heddle::detail::fail(const char* message) noexcept {
  std::string_view text = message;
  if (text.starts_with("heddle: ")) text.remove_prefix(text.find(' ') + 1);
  goroutines::enter_runtime();
  base::warn(text, '\n');
  goroutines::print_own_traceback();
  base::exit_now(base::fatal_status);
}
