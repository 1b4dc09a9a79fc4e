#include "racert/lifecycle/callbacks.h"

#include <array>
#include <atomic>
#include <cstddef>
#include <utility>

#include "base/fatal.h"
#include "racert/engine.h"
#include "racert/faults/reporting.h"
#include "racert/heap.h"
#include "racert/report/reporter.h"

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __tsan_on_initialize();
[[gnu::weak]] int __tsan_on_finalize(int failed);
[[gnu::weak]] void __tsan_on_report(void* report);
[[gnu::weak]] void __sanitizer_on_print(const char* text);
[[gnu::weak]] void __sanitizer_report_error_summary(const char* line);
[[gnu::weak]] void __sanitizer_malloc_hook(const volatile void* block, std::size_t size);
[[gnu::weak]] void __sanitizer_free_hook(const volatile void* block);
[[gnu::weak]] int __sanitizer_ignore_free_hook(const volatile void* block);
[[gnu::weak]] void __sanitizer_weak_hook_memcmp();
[[gnu::weak]] void __sanitizer_weak_hook_strcmp();
[[gnu::weak]] void __sanitizer_weak_hook_strncmp();
[[gnu::weak]] void __sanitizer_weak_hook_strcasecmp();
[[gnu::weak]] void __sanitizer_weak_hook_strncasecmp();
[[gnu::weak]] void __sanitizer_weak_hook_strstr();
[[gnu::weak]] void __sanitizer_weak_hook_strcasestr();
[[gnu::weak]] void __sanitizer_weak_hook_memmem();
}
#pragma GCC visibility pop

namespace heddle::racert {
namespace {

struct AllocationHooks {
  std::atomic<void (*)(const volatile void*, std::size_t)> on_allocation;
  std::atomic<void (*)(const volatile void*)> on_free;
};

// As many as in ThreadSanitizer.
constinit std::array<AllocationHooks, 5> allocation_hooks{};
constinit std::atomic<std::size_t> allocation_hook_count = 0;

constinit std::atomic<void (*)()> death_callback = nullptr;
constinit thread_local CurrentReport* report_under_way = nullptr;

// A callback that prints is not told of its own text.
template <class Function>
void call_program(Function function) {
  if (CallingProgram::is_under_way()) return;
  const CallingProgram calling;
  function();
}

void announce(CurrentReport report) {
  report_under_way = &report;
  call_program([&] { __tsan_on_report(&report); });
  report_under_way = nullptr;
}

// The totals may be asked for twice, but the program is asked once.
bool has_failed(bool has_findings) {
  static constinit bool has_asked = false;
  static constinit bool failed = false;
  if (!std::exchange(has_asked, true)) {
    call_program([&] { failed = __tsan_on_finalize(has_findings ? 1 : 0) != 0; });
  }
  return failed;
}

void say_if_comparisons_are_hooked() {
  for (void (*hook)() : {__sanitizer_weak_hook_memcmp, __sanitizer_weak_hook_strcmp,
                         __sanitizer_weak_hook_strncmp, __sanitizer_weak_hook_strcasecmp,
                         __sanitizer_weak_hook_strncasecmp, __sanitizer_weak_hook_strstr,
                         __sanitizer_weak_hook_strcasestr, __sanitizer_weak_hook_memmem}) {
    if (hook != nullptr)
      return base::warn("note: the __sanitizer_weak_hook functions have no effect.");
  }
}

}  // namespace

constinit std::atomic<bool> has_allocation_hooks = false;

void install_callbacks() {
  Listeners& all = listeners();
  if (__sanitizer_on_print != nullptr) {
    all.on_text = [](const char* text) { call_program([=] { __sanitizer_on_print(text); }); };
  }
  if (__sanitizer_report_error_summary != heddle_print_summary) {
    all.on_summary = [](const char* line) {
      call_program([=] { __sanitizer_report_error_summary(line); });
    };
  }
  if (__tsan_on_report != nullptr) {
    all.on_race = [](const Race& race) { announce({.race = &race}); };
    all.on_fault = [](const Fault& fault) { announce({.fault = &fault}); };
  }
  if (__tsan_on_finalize != nullptr) all.has_failed = has_failed;
  all.on_halt = [] {
    if (void (*const callback)() = death_callback) call_program(callback);
  };
}

void announce_start() {
  say_if_comparisons_are_hooked();
  if (__sanitizer_malloc_hook != nullptr || __sanitizer_free_hook != nullptr ||
      __sanitizer_ignore_free_hook != nullptr) {
    has_allocation_hooks = true;
  }
  if (__tsan_on_initialize != nullptr) __tsan_on_initialize();
}

CurrentReport* current_report() { return report_under_way; }

void set_death_callback(void (*callback)()) { death_callback = callback; }

int add_allocation_hooks(void (*on_allocation)(const volatile void*, std::size_t),
                         void (*on_free)(const volatile void*)) {
  if (on_allocation == nullptr || on_free == nullptr) return 0;
  const std::size_t index = allocation_hook_count++;
  if (index >= allocation_hooks.size()) return 0;
  allocation_hooks[index].on_free = on_free;
  allocation_hooks[index].on_allocation = on_allocation;
  has_allocation_hooks = true;
  return static_cast<int>(index + 1);
}

void run_allocation_hooks(const void* block, std::size_t size) {
  if (block == nullptr || is_busy()) return;
  if (__sanitizer_malloc_hook != nullptr) __sanitizer_malloc_hook(block, size);
  for (const AllocationHooks& hooks : allocation_hooks) {
    if (const auto hook = hooks.on_allocation.load()) hook(block, size);
  }
}

void run_free_hooks(const void* block) {
  if (block == nullptr || is_busy()) return;
  if (__sanitizer_free_hook != nullptr) __sanitizer_free_hook(block);
  for (const AllocationHooks& hooks : allocation_hooks) {
    if (const auto hook = hooks.on_free.load()) hook(block);
  }
}

bool is_free_ignored(const void* block) {
  return block != nullptr && __sanitizer_ignore_free_hook != nullptr && !is_busy() &&
         __sanitizer_ignore_free_hook(block) != 0;
}

}  // namespace heddle::racert
