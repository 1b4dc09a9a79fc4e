// The functions behind <heddle/trace.h>. Programs do not call them.
#pragma once

#include <heddle/detail/pprof_abi.h>

#include <atomic>

namespace heddle::trace::detail {

using pprof::detail::Sink;

struct Text {
  const char* data;
  std::size_t size;
};

#pragma GCC visibility push(default)
extern "C" {

// Each writes why to `problem` if it returns false. Using them links the tracer into a program.
bool __heddle_trace_start(Text path, Sink problem) noexcept;
bool __heddle_trace_stop(Sink problem) noexcept;

// These are weak, so that marking code needs no tracer. Call the others only while the flag is set.
[[gnu::weak]] const std::atomic<bool>* __heddle_trace_flag() noexcept;
[[gnu::weak]] std::uint64_t __heddle_trace_begin_task(std::uint64_t parent, Text name) noexcept;
[[gnu::weak]] void __heddle_trace_end_task(std::uint64_t task) noexcept;
[[gnu::weak]] std::uint64_t __heddle_trace_begin_region(std::uint64_t task, Text name) noexcept;
[[gnu::weak]] void __heddle_trace_end_region(std::uint64_t region) noexcept;
[[gnu::weak]] void __heddle_trace_log(std::uint64_t task, Text category, Text message) noexcept;
}
#pragma GCC visibility pop

}  // namespace heddle::trace::detail
