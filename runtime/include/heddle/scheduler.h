// The scheduler's settings, and a view of its goroutines. A setting may be changed at any time, and
// each setter returns the previous value.
#pragma once

#include <heddle/panic.h>

#include <string>

namespace heddle {

// How many goroutines may run at once. It starts as HEDDLE_MAXPROCS, or else as the number of CPUs
// that the process may use.
inline std::size_t max_procs() noexcept { return detail::exchange_max_procs(0); }

// Throws Panic unless `count` is from 1 to 1024.
inline std::size_t set_max_procs(std::size_t count) {
  if (count < 1 || count > 1024) detail::panic("heddle: set_max_procs takes 1 to 1024");
  return detail::exchange_max_procs(count);
}

// How many threads the scheduler may start, which is 10,000 at first. Each goroutine that is
// blocked in a system call needs one. The process ends with status 2 if it needs more.
inline std::size_t max_threads() noexcept { return detail::exchange_max_threads(0); }

// Throws Panic if `count` is 0.
inline std::size_t set_max_threads(std::size_t count) {
  if (count < 1) detail::panic("heddle: set_max_threads takes at least 1");
  return detail::exchange_max_threads(count);
}

// The size of a new goroutine's stack, which is 256 KiB at first. Only the pages that it touches
// use memory. Overflowing it ends the process with status 2.
inline std::size_t stack_size() noexcept { return detail::exchange_stack_size(0); }

// Sets the size for goroutines that are started later. It is rounded up to a power of two, and to
// at least 64 KiB. Throws Panic if `bytes` is 0 or more than 1 GiB.
inline std::size_t set_stack_size(std::size_t bytes) {
  if (bytes < 1 || bytes > 1 << 30) detail::panic("heddle: set_stack_size takes up to 1 GiB");
  return detail::exchange_stack_size(bytes);
}

// How many goroutines have been started and have not ended. Ordinary threads, such as main, do not
// count.
inline std::size_t goroutine_count() noexcept { return detail::goroutine_count(); }

// Describes every goroutine: what it is waiting for, for how long, and its stack unless it is
// running. It blocks while the stacks are symbolized, so it is for debugging and not for frequent
// use.
inline std::string dump_goroutines() {
  std::string dump;
  detail::dump_goroutines(
      [](void* sink, const char* text, std::size_t size) noexcept {
        static_cast<std::string*>(sink)->append(text, size);
      },
      &dump);
  return dump;
}

}  // namespace heddle
