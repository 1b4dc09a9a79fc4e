// Keeps asynchronous signals from the calling thread for a while. Usable anywhere.
#pragma once

#include <csignal>
#include <cstdint>

#include "base/system_call.h"

namespace heddle::base {

// The kernel's form of a signal set.
enum class SignalMask : std::uint64_t { none = 0, all = ~std::uint64_t{0} };

// Returns the previous mask.
inline SignalMask set_signal_mask(SignalMask mask) {
  SignalMask previous{};
  system_call(SYS_rt_sigprocmask, SIG_SETMASK, &mask, &previous, sizeof mask);
  return previous;
}

class [[nodiscard]] BlockedSignals {
 public:
  BlockedSignals() : previous_(set_signal_mask(SignalMask::all)) {}
  BlockedSignals(const BlockedSignals&) = delete;
  BlockedSignals& operator=(const BlockedSignals&) = delete;
  ~BlockedSignals() { set_signal_mask(previous_); }

 private:
  SignalMask previous_;
};

}  // namespace heddle::base
