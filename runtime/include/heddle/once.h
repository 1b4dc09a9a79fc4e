// Running an initialization once, however many goroutines ask for it.
#pragma once

#include <heddle/detail/abi.h>

#include <functional>
#include <utility>

namespace heddle {

// Like std::once_flag, but waiting for it blocks the goroutine and not its thread.
class Once {
 public:
  constexpr Once() = default;
  Once(const Once&) = delete;
  Once& operator=(const Once&) = delete;

  // Calls `function(arguments...)`, unless the function of an earlier call has returned. While
  // another caller's function is running, it blocks. The function's return happens before every
  // call returns.
  //
  // As with std::call_once, if the function throws, its caller gets the exception and the next
  // caller runs its own function. Calling the same Once from inside the function deadlocks.
  template <class Function, class... Arguments>
  void call(Function&& function, Arguments&&... arguments) {
    if (!detail::begin_once(state_)) return;
    Attempt attempt{state_};
    std::invoke(std::forward<Function>(function), std::forward<Arguments>(arguments)...);
    attempt.returned = true;
  }

 private:
  struct Attempt {
    ~Attempt() { detail::end_once(state, returned); }
    std::uint32_t& state;
    bool returned = false;
  };

  std::uint32_t state_ = 0;
};

}  // namespace heddle
