// Keeps asynchronous signals from the calling thread for a while. Usable anywhere.
#pragma once

#include <array>
#include <csignal>
#include <cstdint>

#include "base/system_call.h"

namespace heddle::base {

// The kernel's form of a signal set.
enum class SignalMask : std::uint64_t { none = 0, all = ~std::uint64_t{0} };

// The signal's bit in a SignalMask.
constexpr std::uint64_t signal_bit(int signal) { return std::uint64_t{1} << (signal - 1); }

// Returns the previous mask.
inline SignalMask set_signal_mask(SignalMask mask) {
  SignalMask previous{};
  system_call(SYS_rt_sigprocmask, SIG_SETMASK, &mask, &previous, sizeof mask);
  return previous;
}

inline bool has_handler(int signal) {
  constexpr std::uint64_t ignored = 1;  // The first word is SIG_DFL, SIG_IGN or a function.
  std::array<std::uint64_t, 4> action{};
  system_call(SYS_rt_sigaction, signal, nullptr, &action, sizeof(SignalMask));
  return action[0] > ignored;
}

// Keeps handlers from running, and returns the previous mask.
//
// A SIGCHLD without a handler is left alone. The kernel drops it, unless the child's parent thread
// blocks it: then it wakes another thread, whose epoll_wait fails with EINTR.
inline SignalMask block_signals() {
  const SignalMask mask{has_handler(SIGCHLD) ? ~std::uint64_t{0} : ~signal_bit(SIGCHLD)};
  SignalMask previous{};
  system_call(SYS_rt_sigprocmask, SIG_BLOCK, &mask, &previous, sizeof mask);
  return previous;
}

// A thread or process that is started meanwhile must set a mask of its own.
class [[nodiscard]] BlockedSignals {
 public:
  BlockedSignals() : previous_(block_signals()) {}
  BlockedSignals(const BlockedSignals&) = delete;
  BlockedSignals& operator=(const BlockedSignals&) = delete;
  ~BlockedSignals() { set_signal_mask(previous_); }

 private:
  SignalMask previous_;
};

}  // namespace heddle::base
