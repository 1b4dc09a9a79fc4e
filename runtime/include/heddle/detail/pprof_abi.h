// The functions behind <heddle/pprof.h>. Programs do not call them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heddle::pprof::detail {

// Receives a profile, or the text of an error, in one piece.
struct Sink {
  void (*write)(void* context, const char* bytes, std::size_t size) noexcept;
  void* context;
};

#pragma GCC visibility push(default)
extern "C" {

// Each of these that fails writes why to `problem`, and returns false or 0.
bool __heddle_pprof_start_cpu(int hz, Sink problem) noexcept;
bool __heddle_pprof_write(const char* name, int debug, Sink out, Sink problem) noexcept;
std::uint16_t __heddle_pprof_serve(const char* address, std::size_t size, Sink problem) noexcept;

void __heddle_pprof_stop_cpu(Sink out) noexcept;

std::int64_t __heddle_pprof_set_heap_rate(std::int64_t bytes) noexcept;
std::int64_t __heddle_pprof_set_block_rate(std::int64_t nanoseconds) noexcept;
std::int64_t __heddle_pprof_set_mutex_fraction(std::int64_t fraction) noexcept;

// A set of labels is a number.
std::uint32_t __heddle_pprof_labels() noexcept;
void __heddle_pprof_set_labels(std::uint32_t labels) noexcept;
std::uint32_t __heddle_pprof_add_label(std::uint32_t labels, const char* key, std::size_t key_size,
                                       const char* value, std::size_t value_size) noexcept;
}
#pragma GCC visibility pop

}  // namespace heddle::pprof::detail
