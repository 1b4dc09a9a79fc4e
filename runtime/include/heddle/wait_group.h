// Waiting for a number of goroutines to finish.
//
//   heddle::WaitGroup workers;
//   for (Job& job : jobs) workers.go([&job] { run(job); });
//   workers.wait();
#pragma once

#include <heddle/go.h>
#include <heddle/panic.h>

#include <optional>

namespace heddle {

// A count of unfinished work, which starts at zero. It may be reused or destroyed as soon as wait()
// has returned. The destructor does not wait.
class WaitGroup {
 public:
  constexpr WaitGroup() = default;
  WaitGroup(const WaitGroup&) = delete;
  WaitGroup& operator=(const WaitGroup&) = delete;

  // Adds `delta` to the count, and wakes the waiters if it becomes zero. Add before starting the
  // work, so that wait() cannot return too early. A negative `delta` gives the same order as
  // done(). Throws Panic, and changes nothing, if the count would become negative.
  void add(std::ptrdiff_t delta) {
    if (!detail::add_to_group(state_, delta)) detail::panic("heddle: negative WaitGroup counter");
  }

  // Subtracts one from the count, as add(-1) does. This happens before a later wait() returns.
  void done() { add(-1); }

  // Blocks until the count is zero. Any number of goroutines may wait at once.
  void wait() noexcept { detail::wait_for_group(state_); }

  // Adds one to the count, and starts a goroutine as heddle::go() does. The goroutine calls done()
  // once its function has returned, and the function and its arguments have been destroyed.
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
