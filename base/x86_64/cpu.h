// What base needs from x86-64.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heddle::base {

inline constexpr std::size_t page_size = 4096;
inline constexpr std::size_t huge_page_size = 2 << 20;
inline constexpr std::size_t cache_line_size = 64;
inline constexpr unsigned user_address_bits = 47;

// What lies at a function's frame address, by its distance from there.
inline constexpr std::size_t saved_frame_pointer_offset = 0;
inline constexpr std::size_t return_address_offset = 8;
inline constexpr std::size_t callers_stack_offset = 16;

// A counter that all CPUs share, which ticks at a fixed rate of about a gigahertz or more.
inline std::uint64_t read_cycle_counter() { return __builtin_ia32_rdtsc(); }

// Makes the next reading of it wait for the loads before it.
inline void order_cycle_counter() { __builtin_ia32_lfence(); }

// Tells the CPU that this is a spin loop.
inline void relax_cpu() { __builtin_ia32_pause(); }

// Asks for a cache line that is about to be written. Any address will do.
inline void prefetch_for_write(const void* address) { asm("prefetchw (%0)" : : "r"(address)); }

inline long enter_kernel(long number, long first = 0, long second = 0, long third = 0,
                         long fourth = 0, long fifth = 0, long sixth = 0) {
  register long r10 asm("r10") = fourth;
  register long r8 asm("r8") = fifth;
  register long r9 asm("r9") = sixth;
  asm volatile("syscall"
               : "+a"(number)
               : "D"(first), "S"(second), "d"(third), "r"(r10), "r"(r8), "r"(r9)
               : "rcx", "r11", "memory");
  return number;
}

}  // namespace heddle::base
