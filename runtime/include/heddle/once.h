// Doing something once.
#pragma once

#include <heddle/detail/abi.h>

#include <functional>
#include <utility>

namespace heddle {

class Once {
 public:
  constexpr Once() = default;
  Once(const Once&) = delete;
  Once& operator=(const Once&) = delete;

  // Returns once some caller's function has returned. As with std::call_once, a function that
  // throws leaves the turn to the next caller.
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
