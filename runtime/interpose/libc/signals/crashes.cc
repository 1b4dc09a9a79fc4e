#include "runtime/interpose/libc/signals/crashes.h"

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "base/pages.h"
#include "base/stack_table.h"
#include "base/stack_walker.h"
#include "base/system_call.h"
#include "runtime/events/accesses.h"
#include "runtime/events/process/options.h"
#include "runtime/events/process/signals.h"
#include "runtime/interpose/libc/signals/signals.h"

namespace heddle::runtime {
namespace {

using events::checking;

struct Crash {
  int signal;
  const bool* is_explained;
};

constexpr auto crashes = std::to_array<Crash>({{SIGSEGV, &checking.handle_segv},
                                               {SIGBUS, &checking.handle_sigbus},
                                               {SIGFPE, &checking.handle_sigfpe},
                                               {SIGILL, &checking.handle_sigill},
                                               {SIGTRAP, &checking.handle_sigtrap},
                                               {SIGABRT, &checking.handle_abort}});

// The program's own handlers run on it too, if they ask for an alternate stack and it has none.
constexpr std::size_t crash_stack_size = 256 << 10;

constinit thread_local void* crash_stack = nullptr;

stack_t current_signal_stack() {
  stack_t stack{};
  base::system_call(SYS_sigaltstack, nullptr, &stack);
  return stack;
}

}  // namespace

void watch_crashes() {
  for (const Crash& each : crashes) stand_in_for_default(each.signal);
  give_crash_stack();
}

bool is_crash(int signal) { return std::ranges::count(crashes, signal, &Crash::signal) > 0; }

void explain_crash(const siginfo_t& information, const ucontext_t& interrupted) {
  std::array<Pc, base::most_frames> buffer;
  std::span<const Pc> stack;
  if (*std::ranges::find(crashes, information.si_signo, &Crash::signal)->is_explained) {
    stack =
        base::walk_stack(base::Registers::of(interrupted), base::StackOwner::this_thread, buffer);
  }
  events::process_crashing(information, stack);
}

void give_crash_stack() {
  if (!checking.handle_segv || !checking.use_sigaltstack || crash_stack != nullptr ||
      (current_signal_stack().ss_flags & SS_DISABLE) == 0) {
    return;
  }
  crash_stack = base::map_pages(crash_stack_size);
  events::forget(range_of(crash_stack, crash_stack_size));
  const stack_t stack{.ss_sp = crash_stack, .ss_flags = 0, .ss_size = crash_stack_size};
  base::system_call(SYS_sigaltstack, &stack, nullptr);
}

// The kernel refuses while a handler runs on it, and then it stays.
void take_back_crash_stack() {
  const stack_t none{.ss_sp = nullptr, .ss_flags = SS_DISABLE, .ss_size = 0};
  if (crash_stack == nullptr || (is_crash_stack(current_signal_stack()) &&
                                 base::system_call(SYS_sigaltstack, &none, nullptr) != 0)) {
    return;
  }
  events::forget(range_of(crash_stack, crash_stack_size));
  base::unmap_pages(range_of(std::exchange(crash_stack, nullptr), crash_stack_size));
}

bool is_crash_stack(const stack_t& stack) {
  return crash_stack != nullptr && stack.ss_sp == crash_stack;
}

}  // namespace heddle::runtime
