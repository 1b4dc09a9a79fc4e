// Starting goroutines, and what one can ask of the scheduler.
#pragma once

#include <heddle/detail/objects.h>

namespace heddle {

struct GoOptions {
  std::size_t stack_size = 0;  // The most that the stack may grow to; 0 for the default.
};

// Runs `function(arguments...)` in a new goroutine. Both are copied or moved, as by std::thread.
// It is always inlined, so that a dump can name the line that called it.
template <class Function, class... Arguments>
  requires detail::Launchable<Function, Arguments...>
[[gnu::always_inline]] inline void go(GoOptions options, Function&& function,
                                      Arguments&&... arguments) {
  auto call =
      detail::bind_call(std::forward<Function>(function), std::forward<Arguments>(arguments)...);
  detail::spawn(detail::callable_of<decltype(call)>, &call, options.stack_size);
}

template <class Function, class... Arguments>
  requires detail::Launchable<Function, Arguments...>
[[gnu::always_inline]] inline void go(Function&& function, Arguments&&... arguments) {
  heddle::go(GoOptions{}, std::forward<Function>(function), std::forward<Arguments>(arguments)...);
}

// Lets other goroutines run.
inline void yield() noexcept { detail::yield(); }

// The number by which dumps and race reports know the caller; 0 on an ordinary thread.
inline std::uint64_t goroutine_id() noexcept { return detail::goroutine_id(); }

// Gives the goroutine its thread to itself, until as many calls of unlock_os_thread(). If the
// goroutine ends before that, so does the thread.
inline void lock_os_thread() noexcept { detail::lock_os_thread(); }
inline void unlock_os_thread() noexcept { detail::unlock_os_thread(); }

// Runs a function that is likely to block its thread. Other goroutines take over at once, rather
// than when the monitor notices.
template <class Function>
decltype(auto) blocking(Function&& function) {
  struct Region {
    Region() { detail::begin_blocking(); }
    ~Region() { detail::end_blocking(); }
  };
  const Region region;
  return std::invoke(std::forward<Function>(function));
}

}  // namespace heddle
