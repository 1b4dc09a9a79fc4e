// Starting goroutines, and controlling how the calling one is scheduled.
#pragma once

#include <heddle/detail/objects.h>

namespace heddle {

// Settings for one goroutine, as in `heddle::go({.stack_size = 1 << 20}, f)`.
struct GoOptions {
  std::size_t stack_size = 0;  // In bytes, rounded as by set_stack_size(); 0 for the default.
};

// Runs `function(arguments...)` in a new goroutine, and returns without waiting for it. The
// function and its arguments are copied or moved, as by std::thread. An exception that leaves the
// function ends the process through std::terminate.
//
// The call happens before the function starts. The goroutine's end orders nothing, and it cannot be
// joined: wait for it with a WaitGroup, a TaskGroup or a channel.
//
// It is always inlined, so that a dump can name the line that called it.
template <class Function, class... Arguments>
  requires detail::Launchable<Function, Arguments...>
[[gnu::always_inline]] inline void go(GoOptions options, Function&& function,
                                      Arguments&&... arguments) {
  auto call =
      detail::bind_call(std::forward<Function>(function), std::forward<Arguments>(arguments)...);
  detail::spawn(detail::callable_of<decltype(call)>, &call, options.stack_size);
}

// As above, with the default options.
template <class Function, class... Arguments>
  requires detail::Launchable<Function, Arguments...>
[[gnu::always_inline]] inline void go(Function&& function, Arguments&&... arguments) {
  heddle::go(GoOptions{}, std::forward<Function>(function), std::forward<Arguments>(arguments)...);
}

// Lets other goroutines run before the caller continues, possibly on another thread. On an ordinary
// thread it yields the CPU.
inline void yield() noexcept { detail::yield(); }

// The number by which dumps and race reports identify the calling goroutine. It is 0 on an ordinary
// thread.
inline std::uint64_t goroutine_id() noexcept { return detail::goroutine_id(); }

// Binds the calling goroutine to its current thread, on which no other goroutine then runs. Use it
// with libraries that keep state for each thread. Calls nest. If the goroutine ends while it is
// bound, its thread ends too. On an ordinary thread it does nothing.
inline void lock_os_thread() noexcept { detail::lock_os_thread(); }

// Undoes one call of lock_os_thread(). It does nothing if there is none to undo.
inline void unlock_os_thread() noexcept { detail::unlock_os_thread(); }

// Calls a function that is likely to block its thread, such as a read from a disk, and returns its
// result or passes on its exception. Other goroutines move to another thread at once. Blocking
// without this is safe too, but can delay them by a few milliseconds.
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
