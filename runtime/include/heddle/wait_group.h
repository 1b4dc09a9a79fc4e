// Waiting for a number of things to be done.
#pragma once

#include <heddle/go.h>
#include <heddle/panic.h>

#include <optional>

namespace heddle {

// It may be destroyed as soon as wait() has returned.
class WaitGroup {
 public:
  constexpr WaitGroup() = default;
  WaitGroup(const WaitGroup&) = delete;
  WaitGroup& operator=(const WaitGroup&) = delete;

  // Throws Panic if the count would become negative.
  void add(std::ptrdiff_t delta) {
    if (!detail::add_to_group(state_, delta)) detail::panic("heddle: negative WaitGroup counter");
  }
  void done() { add(-1); }
  void wait() noexcept { detail::wait_for_group(state_); }

  // Starts a goroutine that counts until it has returned and its function has been destroyed.
  template <class Function, class... Arguments>
    requires detail::Launchable<Function, Arguments...>
  [[gnu::always_inline]] void go(Function&& function, Arguments&&... arguments) {
    auto counted = [this, call = std::optional(
                              detail::bind_call(std::forward<Function>(function),
                                                std::forward<Arguments>(arguments)...))]() mutable {
      (*call)();
      if constexpr (!std::is_trivially_destructible_v<decltype(call)>) call.reset();
      done();
    };
    add(1);
    detail::spawn(detail::callable_of<decltype(counted)>, &counted, 0);
  }

 private:
  std::uint64_t state_ = 0;
};

}  // namespace heddle
