// Clocks for the things through which the kernel carries order, and which have no address.
//
// A clock is found by hashing the thing's identity, so both ends of a connection agree on it
// without meeting, and nothing has to be freed. Two things that collide share a clock: that may
// hide a race, but never invents one.
#pragma once

#include <array>
#include <cstdint>

#include "base/hash.h"
#include "runtime/events/order.h"

namespace heddle::runtime {

enum class ClockId : std::uint32_t { none = 0 };

enum class Carrier : std::uint8_t {
  inode = 1,
  counter,
  socket_name,
  connection,
  registration,
  signal,
  timer,
  semaphore_set,
  message_queue,
};

inline constexpr std::size_t kernel_clock_count = 1 << 16;
inline constinit std::array<char, kernel_clock_count> kernel_clocks{};

constexpr ClockId clock_for(Carrier carrier, std::uint64_t identity) {
  const std::uint64_t hash = base::mix(base::mix(0, static_cast<std::uint64_t>(carrier)), identity);
  return static_cast<ClockId>(1 + (hash % (kernel_clock_count - 1)));
}

// Every signal goes here too, for signalfd.
constexpr ClockId clock_of_signal_descriptors() { return clock_for(Carrier::signal, 0); }

inline void release(ClockId clock) {
  if (clock != ClockId::none) events::release(&kernel_clocks[static_cast<std::size_t>(clock)]);
}

inline void acquire(ClockId clock) {
  if (clock != ClockId::none) events::acquire(&kernel_clocks[static_cast<std::size_t>(clock)]);
}

}  // namespace heddle::runtime
