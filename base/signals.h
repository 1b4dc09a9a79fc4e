// Single signals, without libc. Usable in a signal handler and inside malloc.
#pragma once

#include <array>
#include <cstdint>

#include "base/blocked_signals.h"
#include "base/system_call.h"

namespace heddle::base {

inline void restore_default_action(int signal) {
  const std::array<std::uint64_t, 4> all_zero_action{};
  system_call(SYS_rt_sigaction, signal, &all_zero_action, nullptr, sizeof(SignalMask));
}

// Ends the process with `signal`, without running a handler of the program.
inline void end_by_signal(int signal) {
  restore_default_action(signal);
  set_signal_mask(SignalMask{~signal_bit(signal)});
  system_call(SYS_tgkill, system_call(SYS_getpid), system_call(SYS_gettid), signal);
}

inline void abort_now() { end_by_signal(SIGABRT); }

}  // namespace heddle::base
