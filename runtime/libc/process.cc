// Start-up, exit, fork and exec.
#include "runtime/libc/process.h"

#include <pthread.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <alloca.h>
#include <atomic>
#include <cstdarg>
#include <cstdlib>

#include "base/arena.h"
#include "base/fatal.h"
#include "runtime/events.h"
#include "runtime/libc/address_lock.h"
#include "runtime/libc/allocator.h"
#include "runtime/libc/call.h"
#include "runtime/libc/channels.h"
#include "runtime/libc/interceptor.h"
#include "runtime/libc/libraries.h"
#include "runtime/libc/signals.h"
#include "runtime/libc/threads.h"

// glibc exports these without declaring them.
void lock_stream_list() asm("_IO_list_lock");
void unlock_stream_list() asm("_IO_list_unlock");
void reset_stream_list_lock() asm("_IO_list_resetlock");

namespace heddle::runtime {
namespace {

constinit pid_t process_id = 0;
constinit std::atomic<int> quick_exit_status = 0;

void stop_for_fork() { events::before_fork(); }

void resume_in_child() {
  process_id = getpid();
  AddressLock::forget_other_threads();
  forget_deferred_signals();
  events::after_fork_in_child();
}

// fork takes the lock of stdio's list after its handlers. The holder may be waiting for malloc, so
// the lock is taken first, while the engine still runs.
void watch_forks() {
  pthread_atfork(stop_for_fork, events::after_fork_in_parent, resume_in_child);
  pthread_atfork(lock_stream_list, unlock_stream_list, reset_stream_list_lock);
}

// Registered first, so it runs after every other handler and destructor. glibc lets a handler call
// exit again, and goes on to flush the streams.
void finish_at_exit(int status, void* /*argument*/) {
  const int wanted = final_status(status);
  if (wanted != status) std::exit(wanted);
}

void finish_at_quick_exit() { base::exit_now(final_status(quick_exit_status)); }

// A handler runs on whichever thread exits, after its registration.
struct ExitHandler {
  void (*function)();
  void* argument;
};

template <class Function>
ExitHandler* register_exit_handler(Function* function, void* argument) {
  const events::CriticalSection critical;
  auto* handler = base::create<ExitHandler>(reinterpret_cast<void (*)()>(function), argument);
  events::release(handler);
  return handler;
}

template <class... Status>
void run_exit_handler(Status... status, void* registered) {
  auto* record = static_cast<ExitHandler*>(registered);
  const ExitHandler handler = *record;
  {
    const events::CriticalSection critical;
    events::acquire(record);
    events::forget_clock(record);
    base::destroy(record);
  }
  reinterpret_cast<void (*)(Status..., void*)>(handler.function)(status..., handler.argument);
}

// The new program knows nothing of the races so far, so they are counted now.
void before_exec() { final_status(0); }

// Calls `execute` with the arguments up to the null one as an array, and with `rest` just past
// them.
template <class Execute>
int execute_list(const char* first, va_list rest, Execute execute) {
  std::size_t count = 1;
  va_list counting;
  va_copy(counting, rest);
  for (const char* each = first; each != nullptr; each = va_arg(counting, const char*)) count++;
  va_end(counting);

  auto** arguments = static_cast<char**>(alloca(count * sizeof(char*)));
  arguments[0] = const_cast<char*>(first);
  for (std::size_t i = 1; i < count; i++) arguments[i] = va_arg(rest, char*);
  before_exec();
  return execute(arguments);
}

// libc has not set `environ` yet when .preinit_array runs.
char** initial_environment() {
  auto* words = static_cast<char**>(initial_stack);
  const auto argument_count = reinterpret_cast<std::size_t>(words[0]);
  return words + 1 + argument_count + 1;
}

[[gnu::section(".preinit_array"), gnu::used]] void (*const start_entry)() = start_runtime;

}  // namespace

bool is_borrowing_memory() { return process_id != 0 && getpid() != process_id; }

int final_status(int status) {
  if (is_borrowing_memory()) return status;
  const int visible = WEXITSTATUS(W_EXITCODE(status, 0));
  const int wanted = events::finish(visible);
  return wanted == visible ? status : wanted;
}

HEDDLE_INTERCEPT(int, on_exit, void (*function)(int, void*), void* argument) {
  start_runtime();
  return real::on_exit(run_exit_handler<int>, register_exit_handler(function, argument));
}

HEDDLE_INTERCEPT_SYMBOL("__cxa_atexit", int, cxa_atexit, void (*function)(void*), void* argument,
                        void* library) {
  start_runtime();
  return real::cxa_atexit(run_exit_handler<>, register_exit_handler(function, argument), library);
}

HEDDLE_INTERCEPT(void, _exit, int status) { base::exit_now(final_status(status)); }
HEDDLE_INTERCEPT_ALIAS(_Exit, _exit);

HEDDLE_INTERCEPT(void, quick_exit, int status) {
  quick_exit_status = status;
  real::quick_exit(status);
}

void start_runtime() {
  if (process_id != 0) return;
  process_id = getpid();
  events::initialize(initial_environment(),
                     {.on_unknown_thread = adopt_thread, .on_idle = admit_deferred_signals});
  // A lookup that fails calls malloc, which may be the program's own.
  find_real_functions();
  start_threads();
  start_libraries();
  channels::start();
  choose_allocator();
  watch_forks();
  real::on_exit(finish_at_exit, nullptr);
  HEDDLE_CHECK(at_quick_exit(finish_at_quick_exit) == 0);
}

#if __GLIBC_PREREQ(2, 34)
// The one fork that runs no handlers.
HEDDLE_INTERCEPT(pid_t, _Fork) {
  stop_for_fork();
  const pid_t child = real::_Fork();
  child == 0 ? resume_in_child() : events::after_fork_in_parent();
  return child;
}
#endif

HEDDLE_INTERCEPT(int, execve, const char* path, char* const* arguments, char* const* environment) {
  before_exec();
  return real::execve(path, arguments, environment);
}

HEDDLE_INTERCEPT(int, execvpe, const char* file, char* const* arguments, char* const* environment) {
  before_exec();
  return real::execvpe(file, arguments, environment);
}

HEDDLE_INTERCEPT(int, fexecve, int file, char* const* arguments, char* const* environment) {
  before_exec();
  return real::fexecve(file, arguments, environment);
}

HEDDLE_INTERCEPT(int, execv, const char* path, char* const* arguments) {
  before_exec();
  return real::execv(path, arguments);
}

HEDDLE_INTERCEPT(int, execvp, const char* file, char* const* arguments) {
  before_exec();
  return real::execvp(file, arguments);
}

HEDDLE_INTERCEPT(int, execl, const char* path, const char* first, ...) {
  va_list rest;
  va_start(rest, first);
  const int result = execute_list(first, rest, [&](char** all) { return real::execv(path, all); });
  va_end(rest);
  return result;
}

HEDDLE_INTERCEPT(int, execlp, const char* file, const char* first, ...) {
  va_list rest;
  va_start(rest, first);
  const int result = execute_list(first, rest, [&](char** all) { return real::execvp(file, all); });
  va_end(rest);
  return result;
}

HEDDLE_INTERCEPT(int, execle, const char* path, const char* first, ...) {
  va_list rest;
  va_start(rest, first);
  const int result = execute_list(
      first, rest, [&](char** all) { return real::execve(path, all, va_arg(rest, char**)); });
  va_end(rest);
  return result;
}

}  // namespace heddle::runtime
