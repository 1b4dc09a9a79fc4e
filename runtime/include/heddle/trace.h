// Taking execution traces, and describing a program's work in them, for `heddle trace` and `go tool
// trace`. They cover goroutines and ordinary threads alike.
//
// Everything here may be called from any thread or goroutine, and none of it orders anything under
// -race. While no trace is being taken, Task, Region and log() cost one branch and record nothing.
#pragma once

#include <heddle/context.h>
#include <heddle/detail/trace_abi.h>
#include <heddle/pprof.h>

#include <string>
#include <string_view>
#include <utility>

namespace heddle::trace {

// Its message says what could not be done, and the remedy.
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

// Begins to write a trace to the file or pipe at `path`. A regular file is named `path`.partial
// until the trace is complete. Throws Error if it cannot be opened, or if the process is already
// taking a trace.
inline void start(std::string_view path) {
  std::string problem;
  pprof::detail::require(
      detail::__heddle_trace_start(detail::text_of(path), pprof::detail::sink_for(problem)),
      problem);
}

// Ends the trace that start() began, if any, and blocks until it has been written. Throws Error if
// it is incomplete, as when the disk is full or the output was too slow. Exiting the process stops
// the trace too.
inline void stop() {
  std::string problem;
  pprof::detail::require(detail::__heddle_trace_stop(pprof::detail::sink_for(problem)), problem);
}

// Whether a trace is being taken, whoever began it. Use it to avoid preparing a message for log()
// that would not be recorded.
inline bool is_enabled() noexcept {
  return detail::flag.load(std::memory_order_relaxed)->load(std::memory_order_relaxed);
}

// A piece of work, such as a request, that may pass through several goroutines and threads. Its
// context carries it, and so does every context derived from that one. A task that began before the
// trace did is left out of it.
class [[nodiscard]] Task {
 public:
  // Begins a task. Tasks are grouped by `name`, so use a fixed name and put the details in a log().
  [[gnu::always_inline]] explicit Task(std::string_view name) noexcept : Task({}, name) {}

  // Begins a task whose context derives from `parent`. If `parent` carries a task, this is its
  // subtask.
  [[gnu::always_inline]] Task(Context parent, std::string_view name) noexcept
      : context_(std::move(parent)) {
    std::uint64_t& carried = heddle::detail::Access::trace_task_of(context_);
    if (is_enabled()) [[unlikely]] {
      carried = number_ = detail::__heddle_trace_begin_task(carried, detail::text_of(name));
    }
  }

  // Takes over the task from `other`, for example to end it in another goroutine.
  Task(Task&& other) noexcept
      : context_(std::move(other.context_)), number_(std::exchange(other.number_, 0)) {}

  // Ends this task, and takes over that of `other`.
  Task& operator=(Task&& other) noexcept {
    if (this == &other) return *this;
    end();
    context_ = std::move(other.context_);
    number_ = std::exchange(other.number_, 0);
    return *this;
  }

  // Ends the task, unless it has already ended.
  ~Task() { end(); }

  // The context to pass to Region, log() and subtasks, so that they count towards this task.
  [[nodiscard]] const Context& context() const noexcept { return context_; }

  // Ends the task now. Later calls do nothing.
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

// A span of one goroutine's or thread's time, which lasts until the end of the scope. Regions may
// nest, and are grouped by name.
class [[nodiscard]] Region {
 public:
  // Begins a region that belongs to no task.
  [[gnu::always_inline]] explicit Region(std::string_view name) noexcept : Region(0, name) {}

  // Begins a region whose time counts towards the task that `context` carries.
  [[gnu::always_inline]] Region(const Context& context, std::string_view name) noexcept
      : Region(heddle::detail::Access::trace_task_of(context), name) {}

  Region(const Region&) = delete;
  Region& operator=(const Region&) = delete;

  // Ends the region. It must run on the goroutine or thread that began it.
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

// Records a message at this moment, in the task that `context` carries, if any. The text is copied,
// up to 32 KiB of the message.
[[gnu::always_inline]] inline void log(const Context& context, std::string_view category,
                                       std::string_view message) noexcept {
  if (is_enabled()) [[unlikely]] {
    detail::__heddle_trace_log(heddle::detail::Access::trace_task_of(context),
                               detail::text_of(category), detail::text_of(message));
  }
}

}  // namespace heddle::trace
