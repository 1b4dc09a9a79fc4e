// Starts each part of the runtime, in order.
#include <sys/auxv.h>
#include <csignal>
#include <ctime>

#include "base/host.h"
#include "runtime/events/process/lifetime.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/core/process.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/interpose/libc/descriptors/uses.h"
#include "runtime/interpose/libc/memory/allocator.h"
#include "runtime/interpose/libc/process/exit.h"
#include "runtime/interpose/libc/process/fork.h"
#include "runtime/interpose/libc/process/loading.h"
#include "runtime/interpose/libc/signals/crashes.h"
#include "runtime/interpose/libc/signals/signals.h"
#include "runtime/interpose/libc/system/blocking_calls.h"
#include "runtime/interpose/libc/threads/threads.h"
#include "runtime/interpose/prebuilt/replacement.h"
#include "runtime/interpose/prebuilt/survey.h"
#include "runtime/interpose/start/start.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {

// Defined in a program that includes <heddle/pprof.h>.
[[gnu::weak, gnu::visibility("default")]] extern bool uses_pprof asm("__heddle_uses_pprof");

namespace {

// libc has not set `environ` yet when .preinit_array runs.
char** initial_environment() {
  auto* words = static_cast<char**>(initial_stack);
  const auto argument_count = reinterpret_cast<std::size_t>(words[0]);
  return words + 1 + argument_count + 1;
}

void claim_ending_signals() {
  for (const int signal : {SIGHUP, SIGINT, SIGTERM}) stand_in_for_default(signal);
}

void start_profilers() {
  // Whoever starts a set-user-ID program must not choose what it writes or runs.
  const bool trusts_environment = getauxval(AT_SECURE) == 0;
  const base::Host process{
      .interceptors = range_of(&first_interceptor,
                               address_of(&end_of_interceptors) - address_of(&first_interceptor)),
      .read_clock = reinterpret_cast<decltype(&clock_gettime)>(find_next("clock_gettime")),
      .start_thread = start_hidden_thread,
      .claim_ending_signals = claim_ending_signals};
  events::prepare_profiling(
      {.environment = trusts_environment ? initial_environment() : nullptr,
       .has_interface = &uses_pprof != nullptr,
       .process = process,
       .claim_profiling_signal = [] { return stand_in_for_default(SIGPROF); }});
  if (!events::may_profile()) return;
  watch_blocking_calls();
  if (!events::checks_races()) replace_functions();
  events::start_profiling();
}

}  // namespace

void start_runtime() {
  if (!note_process()) return;
  events::process_started(initial_environment(),
                          {.on_unknown_thread = adopt_thread, .on_idle = admit_deferred_signals});
  // A lookup that fails calls malloc, which may be the program's own.
  find_real_functions();
  choose_allocator();
  start_threads();
  if (events::checks_races()) {
    learn_jump_buffers();
    start_libraries();
    list_libraries_if_asked(initial_environment());
    descriptor_order::start();
    descriptor_uses::start();
    // A turn must not end inside the program's own malloc: the next may need a new thread, and so
    // that.
    shuffle::start(initial_environment(), real::malloc.is_replaced_by_program()
                                              ? shuffle::Turns::are_left_alone
                                              : shuffle::Turns::may_end);
  }
  tell_models(&Model::at_start);
  watch_forks();
  watch_exit();
  if (events::checks_races()) watch_crashes();
  if (!is_standing_aside) start_profilers();
  events::runtime_ready();
}

}  // namespace heddle::runtime
