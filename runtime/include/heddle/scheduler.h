// The scheduler's settings, and a view of its goroutines. Each setter returns the previous value.
#pragma once

#include <heddle/panic.h>

#include <string>

namespace heddle {

// How many goroutines run at once, from 1 to 1024.
inline std::size_t max_procs() noexcept { return detail::exchange_max_procs(0); }
inline std::size_t set_max_procs(std::size_t count) {
  if (count < 1 || count > 1024) detail::panic("heddle: set_max_procs takes 1 to 1024");
  return detail::exchange_max_procs(count);
}

// The process ends with an error if goroutines need more threads than this.
inline std::size_t max_threads() noexcept { return detail::exchange_max_threads(0); }
inline std::size_t set_max_threads(std::size_t count) {
  if (count < 1) detail::panic("heddle: set_max_threads takes at least 1");
  return detail::exchange_max_threads(count);
}

// What the stacks of later goroutines may grow to. It is rounded up to a power of two.
inline std::size_t stack_size() noexcept { return detail::exchange_stack_size(0); }
inline std::size_t set_stack_size(std::size_t bytes) {
  if (bytes < 1 || bytes > 1 << 30) detail::panic("heddle: set_stack_size takes up to 1 GiB");
  return detail::exchange_stack_size(bytes);
}

// Those that have been started and have not ended. Ordinary threads, such as main, do not count.
inline std::size_t goroutine_count() noexcept { return detail::goroutine_count(); }

// Every goroutine, with what it waits for, for how long, and its stack.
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
