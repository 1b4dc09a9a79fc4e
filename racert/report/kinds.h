// The kinds of fault that a race build reports, and what each is called.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace heddle::racert {

enum class FaultKind : std::uint8_t {
  data_race,
  use_after_free,
  lock_order_inversion,
  mutex_misuse,
  thread_leak,
  signal_unsafe_call,
  unbalanced_ignore,
};

struct FaultNames {
  std::string_view id;           // In files, so it never changes.
  std::string_view heading;      // Follows "WARNING: ".
  std::string_view noun;         // For counts and sentences.
  std::string_view suppression;  // The kind of suppression that covers it.
};

// Indexed by FaultKind.
inline constexpr std::array<FaultNames, 7> fault_names = {{
    {"data-race", "DATA RACE", "data race", "race"},
    {"use-after-free", "HEAP USE AFTER FREE", "use-after-free error", "use_after_free"},
    {"lock-order-inversion", "LOCK-ORDER INVERSION", "lock-order inversion", "deadlock"},
    {"mutex-misuse", "MUTEX MISUSE", "mutex misuse", "mutex"},
    {"thread-leak", "THREAD LEAK", "thread leak", "thread"},
    {"signal-unsafe-call", "SIGNAL-UNSAFE CALL", "signal-unsafe call", "signal"},
    {"unbalanced-ignore", "UNBALANCED IGNORE", "unbalanced ignore", "ignore"},
}};

constexpr const FaultNames& names_of(FaultKind kind) {
  return fault_names[static_cast<std::size_t>(kind)];
}

}  // namespace heddle::racert
