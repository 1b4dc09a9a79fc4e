// Execution traces for `go tool trace` and `heddle trace`, of goroutines and of plain threads
// alike. Everything here may be called from any thread or goroutine. It orders nothing between
// them.
#pragma once

#include <heddle/context.h>
#include <heddle/detail/trace_abi.h>
#include <heddle/pprof.h>

#include <string>
#include <string_view>
#include <utility>

namespace heddle::trace {

// Says what could not be done, and the remedy.
using Error = pprof::Error;

namespace detail {

#pragma GCC visibility push(hidden)
// Each library finds the tracer's flag as it is loaded. Neither guards any data.
inline constinit const std::atomic<bool> never = false;
inline constinit std::atomic<const std::atomic<bool>*> flag = &never;
[[gnu::used]] inline const bool has_tracer = []() noexcept {
  if (__heddle_trace_flag == nullptr) return false;
  flag.store(__heddle_trace_flag(), std::memory_order_relaxed);
  return true;
}();
#pragma GCC visibility pop

inline Text text_of(std::string_view text) { return {text.data(), text.size()}; }

}  // namespace detail

// Begins to write a trace to the file or pipe at `path`. A process takes one trace at a time.
inline void start(std::string_view path) {
  std::string problem;
  pprof::detail::require(
      detail::__heddle_trace_start(detail::text_of(path), pprof::detail::sink_for(problem)),
      problem);
}

// Ends the trace that start() began, if any, and returns when it has been written. Throws if it is
// not complete. The process's exit stops it too.
inline void stop() {
  std::string problem;
  pprof::detail::require(detail::__heddle_trace_stop(pprof::detail::sink_for(problem)), problem);
}

// Whether a trace is being taken, whoever began it. Use it to skip preparing a log's message.
inline bool is_enabled() noexcept {
  return detail::flag.load(std::memory_order_relaxed)->load(std::memory_order_relaxed);
}

// A piece of work, such as a request, that may pass through several goroutines and threads. Its
// context carries it, as do the contexts that derive from that. `name` is the kind of work, by
// which tasks are grouped: put what varies in a log.
class [[nodiscard]] Task {
 public:
  [[gnu::always_inline]] explicit Task(std::string_view name) noexcept : Task({}, name) {}

  // It is a subtask of the one that `parent` carries.
  [[gnu::always_inline]] Task(Context parent, std::string_view name) noexcept
      : context_(std::move(parent)) {
    std::uint64_t& carried = heddle::detail::Access::trace_task_of(context_);
    if (is_enabled()) [[unlikely]] {
      carried = number_ = detail::__heddle_trace_begin_task(carried, detail::text_of(name));
    }
  }

  Task(Task&& other) noexcept
      : context_(std::move(other.context_)), number_(std::exchange(other.number_, 0)) {}

  // Ends this one first.
  Task& operator=(Task&& other) noexcept {
    if (this == &other) return *this;
    end();
    context_ = std::move(other.context_);
    number_ = std::exchange(other.number_, 0);
    return *this;
  }

  ~Task() { end(); }

  [[nodiscard]] const Context& context() const noexcept { return context_; }

  // Later calls do nothing.
  void end() noexcept {
    if (number_ == 0) [[likely]] {
      return;
    }
    if (is_enabled()) detail::__heddle_trace_end_task(number_);
    number_ = 0;
  }

 private:
  Context context_;
  std::uint64_t number_ = 0;
};

// A part of one goroutine's or thread's time, until the end of the scope. It counts towards the
// task that `context` carries.
class [[nodiscard]] Region {
 public:
  [[gnu::always_inline]] explicit Region(std::string_view name) noexcept : Region(0, name) {}
  [[gnu::always_inline]] Region(const Context& context, std::string_view name) noexcept
      : Region(heddle::detail::Access::trace_task_of(context), name) {}

  Region(const Region&) = delete;
  Region& operator=(const Region&) = delete;

  ~Region() {
    if (number_ != 0 && is_enabled()) [[unlikely]] {
      detail::__heddle_trace_end_region(number_);
    }
  }

 private:
  [[gnu::always_inline]] Region(std::uint64_t task, std::string_view name) noexcept {
    if (is_enabled()) [[unlikely]] {
      number_ = detail::__heddle_trace_begin_region(task, detail::text_of(name));
    }
  }

  std::uint64_t number_ = 0;
};

// Notes a moment in the task that `context` carries.
[[gnu::always_inline]] inline void log(const Context& context, std::string_view category,
                                       std::string_view message) noexcept {
  if (is_enabled()) [[unlikely]] {
    detail::__heddle_trace_log(heddle::detail::Access::trace_task_of(context),
                               detail::text_of(category), detail::text_of(message));
  }
}

}  // namespace heddle::trace
