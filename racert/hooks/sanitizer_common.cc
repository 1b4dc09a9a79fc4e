// The calls that all of Clang's sanitizers share, as far as programs make them under
// __has_feature(thread_sanitizer).
#include <sanitizer/allocator_interface.h>
#include <sanitizer/common_interface_defs.h>

#include "racert/faults/reporting.h"
#include "racert/heap.h"
#include "racert/hooks/hooks.h"
#include "racert/layout/blocks.h"
#include "racert/report/reporter.h"

namespace heddle::racert {
namespace {

// This thread already holds the reporter.
constinit thread_local bool is_halting = false;

template <class Function>
void with_reporter(Function function) {
  if (is_halting) return function();
  const ReportersTurn turn;
  function();
}

const void* live_block_around(const volatile void* pointer) {
  const std::optional<Block> block = block_at(address_of(pointer));
  return block && block->info().state == BlockInfo::State::live ? pointer_to(block->address())
                                                                : nullptr;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

[[gnu::weak]] void __sanitizer_print_stack_trace() {
  base::StackId stack{};
  if (const Entry entry; entry) {
    stack = with_all_callers(entry.task(), current_stack(entry.thread(), {HEDDLE_HOOK_PC}));
  }
  with_reporter([&] { print_stack(stack); });
}

[[gnu::weak]] void __sanitizer_report_error_summary(const char* error_summary) {
  with_reporter([&] { print_line(error_summary); });
}

[[gnu::weak]] void __sanitizer_set_report_path(const char* path) {
  with_reporter([&] { set_log_path(path != nullptr ? path : ""); });
}

[[gnu::weak]] void __sanitizer_set_death_callback(void (*callback)()) {
  static constinit void (*wanted)() = nullptr;
  with_reporter([&] {
    wanted = callback;
    // The process is ending, and the callback may print a stack or race.
    set_halt_callback([] {
      // The lock is never released, and the callback may call anything that the program does.
      base::note_released(base::LockRank::race_reports);
      begin_ignoring_accesses();
      is_halting = true;
      if (wanted != nullptr) wanted();
    });
  });
}

[[gnu::weak]] const void* __sanitizer_get_allocated_begin(const void* p) {
  return live_block_around(p);
}

[[gnu::weak]] int __sanitizer_get_ownership(const volatile void* p) {
  return p != nullptr && live_block_around(p) == p ? 1 : 0;
}

[[gnu::weak]] std::size_t __sanitizer_get_allocated_size(const volatile void* p) {
  return heap_block_size(const_cast<const void*>(p));
}

[[gnu::weak]] std::size_t __sanitizer_get_estimated_allocated_size(std::size_t size) {
  return size;
}

[[gnu::weak]] std::size_t __sanitizer_get_current_allocated_bytes() { return live_heap_bytes(); }

}  // extern "C"
#pragma GCC visibility pop

}  // namespace heddle::racert
