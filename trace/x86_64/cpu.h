// What the tracer needs from x86-64.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heddle::tracer {

// A counter that all CPUs share, which ticks at a fixed rate of about a gigahertz or more.
inline std::uint64_t read_counter() { return __builtin_ia32_rdtsc(); }

// Makes the next reading wait for the loads before it.
inline void order_counter() { __builtin_ia32_lfence(); }

// What lies at a function's frame address, by its distance from there.
inline constexpr std::size_t saved_frame_pointer_offset = 0;
inline constexpr std::size_t return_address_offset = 8;
inline constexpr std::size_t callers_stack_offset = 16;

}  // namespace heddle::tracer
