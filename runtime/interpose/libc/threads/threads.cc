// The life of POSIX and C11 threads.
#include "runtime/interpose/libc/threads/threads.h"

#include <pthread.h>
#include <sys/resource.h>
#include <threads.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <csignal>
#include <cstdlib>

#include "base/arena.h"
#include "runtime/events/accesses.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/events/process/threads.h"
#include "runtime/events/tasks.h"
#include "runtime/events/waits.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/loaded_libraries.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/core/process.h"
#include "runtime/interpose/libc/signals/crashes.h"
#include "runtime/interpose/libc/threads/contexts.h"
#include "runtime/interpose/libc/threads/thread_table.h"
#include "runtime/interpose/prebuilt/survey.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {
namespace {

// Stands in for an unlimited stack.
constexpr std::size_t largest_main_stack = 1 << 30;

constinit pthread_key_t exit_key;
constinit thread_local AddressRange own_stack;
constinit thread_local int destructor_rounds = 0;

// Waits for libc's last round of key destructors, so that the program's own run before it.
void finish_in_last_round(void* value) {
  if (destructor_rounds > 0) tell_models(&Model::after_key_destructors);
  if (++destructor_rounds < PTHREAD_DESTRUCTOR_ITERATIONS) {
    pthread_setspecific(exit_key, value);
    return;
  }
  if (shuffle::is_on()) shuffle::end_thread();
  if (events::checks_races() && gettid() == getpid()) has_main_thread_ended = true;
  // libc ends the process with its last thread, but it counts the profilers' too.
  if (events::thread_ending(pthread_self())) std::exit(0);
  if (events::checks_races()) {
    leave_contexts();
    take_back_crash_stack();
  }
  events::thread_ended(own_stack);
}

void watch_for_exit() { pthread_setspecific(exit_key, &exit_key); }

// libc puts the thread-local storage at the top of the stack's mapping.
AddressRange find_own_stack() {
  const events::Unobserved unobserved;  // libc calls malloc, which may be the program's own.
  const int saved_errno = errno;
  void* base = nullptr;
  std::size_t size = 0;
  if (pthread_attr_t attributes; pthread_getattr_np(pthread_self(), &attributes) == 0) {
    pthread_attr_getstack(&attributes, &base, &size);
    pthread_attr_destroy(&attributes);
  }
  errno = saved_errno;
  return range_of(base, size);
}

constinit std::size_t thread_locals_size = 0;

AddressRange own_thread_locals() {
  return {.begin = end_of_thread_locals() - thread_locals_size, .size = thread_locals_size};
}

struct Launch {
  Thread* thread;
  void* (*routine)(void*);
  void* argument;
  events::Birth birth;
  sigset_t signal_mask;
  bool may_pause;
  events::LibraryId library;
};

void destroy_launch(Launch* launch) {
  const events::CriticalSection critical;
  base::destroy(launch);
}

void* run_thread(void* argument) {
  const Launch launch = *static_cast<Launch*>(argument);
  events::thread_entered(launch.birth);
  destroy_launch(static_cast<Launch*>(argument));
  adopt_thread();
  announce_started(launch.thread);
  events::thread_running(launch.birth);
  pthread_sigmask(SIG_SETMASK, &launch.signal_mask, nullptr);
  if (shuffle::is_on()) shuffle::begin_thread(launch.birth.routine, launch.may_pause);
  if (events::checks_races()) events::enter_library(launch.library);
  return launch.routine(launch.argument);
}

// The attributes that the program asked for, with a larger stack unless it supplies the memory.
class Attributes {
 public:
  explicit Attributes(const pthread_attr_t* wanted) : is_default_(wanted == nullptr) {
    // A shallow copy borrows the CPU set and the signal mask.
    if (is_default_) {
      pthread_getattr_default_np(&attributes_);
    } else {
      attributes_ = *wanted;
    }
    void* base = nullptr;
    std::size_t size = 0;
    pthread_attr_getstack(&attributes_, &base, &size);
    const bool has_own_stack = address_of(base) + size != Address{};
    if (!has_own_stack && stack_size() < SIZE_MAX - events::stack_headroom()) {
      pthread_attr_setstacksize(&attributes_, stack_size() + events::stack_headroom());
    }
  }
  Attributes(const Attributes&) = delete;
  Attributes& operator=(const Attributes&) = delete;
  ~Attributes() {
    if (is_default_) pthread_attr_destroy(&attributes_);
  }

  [[nodiscard]] const pthread_attr_t* get() const { return &attributes_; }

  [[nodiscard]] std::size_t stack_size() const {
    std::size_t size = 0;
    pthread_attr_getstacksize(&attributes_, &size);
    return size;
  }

  [[nodiscard]] bool is_detached() const {
    int state = 0;
    pthread_attr_getdetachstate(&attributes_, &state);
    return state == PTHREAD_CREATE_DETACHED;
  }

  [[nodiscard]] sigset_t signal_mask_or(const sigset_t& inherited) const {
    sigset_t mask;
    return pthread_attr_getsigmask_np(&attributes_, &mask) == 0 ? mask : inherited;
  }

 private:
  pthread_attr_t attributes_;
  bool is_default_;
};

int create_thread(const Call& call, pthread_t* handle, const pthread_attr_t* wanted,
                  void* (*routine)(void*), void* argument);

template <class Join>
int join_thread(const Call& call, pthread_t handle, void** result, Join join) {
  Thread* thread = begin_claiming(handle);
  const events::Wait wait(events::WaitReason::sync, Address{handle});
  const int error = wait.end(join());
  if (error == 0) {
    note_joined(thread);
    call.write(result);
  } else {
    give_up_claiming(handle);
  }
  return error;
}

}  // namespace

void adopt_thread() {
  watch_for_exit();
  if (!events::checks_races()) return;
  own_stack = find_own_stack();
  events::forget(own_stack);
  forget_contexts_in(own_stack);
  give_crash_stack();
  const AddressRange locals = own_thread_locals();
  const std::size_t below_locals =
      own_stack.contains(locals.begin) ? locals.begin - own_stack.begin : 0;
  events::stack_found({.begin = own_stack.begin, .size = below_locals}, locals);
}

void start_threads() {
  pthread_key_create(&exit_key, finish_in_last_round);
  watch_for_exit();

  for_each_library([](const dl_phdr_info& library) {
    if (library.dlpi_tls_data == nullptr) return;
    thread_locals_size =
        std::max(thread_locals_size, end_of_thread_locals() - address_of(library.dlpi_tls_data));
  });
  rlimit limit{};
  getrlimit(RLIMIT_STACK, &limit);
  const std::size_t size = std::min<std::size_t>(limit.rlim_cur, largest_main_stack);
  events::stack_found({.begin = address_of(initial_stack) - size, .size = size},
                      own_thread_locals());

  // Another thread may join the main one.
  announce_started(new_thread(events::current_task(), false));
}

HEDDLE_INTERCEPT(int, pthread_create, pthread_t* handle, const pthread_attr_t* attributes,
                 void* (*routine)(void*), void* argument) {
  return create_thread(Call(), handle, attributes, routine, argument);
}

bool start_hidden_thread(void* (*routine)(void*)) {
  const events::Unobserved unobserved;
  const int saved_errno = errno;
  sigset_t all;
  sigfillset(&all);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_t handle{};
  const bool started = pthread_attr_setsigmask_np(&attributes, &all) == 0 &&
                       real::pthread_create(&handle, &attributes, routine, nullptr) == 0;
  pthread_attr_destroy(&attributes);
  errno = saved_errno;
  return started;
}

HEDDLE_INTERCEPT(int, pthread_join, pthread_t handle, void** result) {
  return join_thread(Call(), handle, result, [&] { return real::pthread_join(handle, result); });
}

HEDDLE_INTERCEPT(int, pthread_tryjoin_np, pthread_t handle, void** result) {
  return join_thread(Call(), handle, result,
                     [&] { return real::pthread_tryjoin_np(handle, result); });
}

HEDDLE_INTERCEPT(int, pthread_timedjoin_np, pthread_t handle, void** result,
                 const timespec* deadline) {
  return join_thread(Call(), handle, result,
                     [&] { return real::pthread_timedjoin_np(handle, result, deadline); });
}

HEDDLE_INTERCEPT(int, pthread_clockjoin_np, pthread_t handle, void** result, clockid_t clock,
                 const timespec* deadline) {
  return join_thread(Call(), handle, result,
                     [&] { return real::pthread_clockjoin_np(handle, result, clock, deadline); });
}

HEDDLE_INTERCEPT(int, pthread_detach, pthread_t handle) {
  Thread* thread = begin_claiming(handle);
  const int error = real::pthread_detach(handle);
  error == 0 ? note_detached(thread) : give_up_claiming(handle);
  return error;
}

HEDDLE_INTERCEPT(int, pthread_setname_np, pthread_t handle, const char* name) {
  Call().read_string(name);
  const int error = real::pthread_setname_np(handle, name);
  if (error == 0) name_thread(handle, name);
  return error;
}

// As in glibc, a C11 thread is a POSIX thread whose result is an int.
HEDDLE_INTERCEPT(int, thrd_create, thrd_t* handle, thrd_start_t routine, void* argument) {
  auto* posix_routine = reinterpret_cast<void* (*)(void*)>(reinterpret_cast<void*>(routine));
  const int error = create_thread(Call(), handle, nullptr, posix_routine, argument);
  if (error == 0) return thrd_success;
  return error == ENOMEM ? thrd_nomem : thrd_error;
}

HEDDLE_INTERCEPT(int, thrd_join, thrd_t handle, int* result) {
  static_assert(thrd_success == 0);
  const Call call;
  const int status =
      join_thread(call, handle, nullptr, [&] { return real::thrd_join(handle, result); });
  if (status == thrd_success) call.write(result);
  return status;
}

HEDDLE_INTERCEPT(int, thrd_detach, thrd_t handle) {
  return own::pthread_detach(handle) == 0 ? thrd_success : thrd_error;
}

namespace {

int create_thread(const Call& call, pthread_t* handle, const pthread_attr_t* wanted,
                  void* (*routine)(void*), void* argument) {
  start_runtime();
  call.read(wanted);
  call.write(handle);
  tell_models(&Model::before_new_thread);
  const Attributes attributes(wanted);
  const Pc first_function = pc_of(reinterpret_cast<void*>(routine));
  const events::LibraryId library = events::checks_races()
                                        ? library_of_new_thread(first_function, call.caller())
                                        : events::LibraryId::none;

  // No handler may run on the new thread before it has a task.
  sigset_t all;
  sigset_t mask;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &mask);
  const events::Birth birth =
      events::thread_creating(first_function, attributes.stack_size(), call.origin());
  Thread* thread = new_thread(birth.task, attributes.is_detached());
  const bool may_pause = shuffle::is_on() && shuffle::count_new_thread();
  Launch* launch = nullptr;
  {
    const events::CriticalSection critical;
    launch = base::create<Launch>(thread, routine, argument, birth, attributes.signal_mask_or(mask),
                                  may_pause, library);
  }

  const int error = real::pthread_create(handle, attributes.get(), run_thread, launch);
  if (error == 0) {
    announce_created(thread, handle);
  } else {
    events::thread_creation_failed(birth);
    if (shuffle::is_on()) shuffle::discount_unstarted_thread();
    abandon_thread(thread);
    destroy_launch(launch);
  }
  pthread_sigmask(SIG_SETMASK, &mask, nullptr);
  shuffle::point(call.caller());
  return error;
}

}  // namespace
}  // namespace heddle::runtime
