// Goroutines that succeed or fail together, like Go's errgroup.
//
//   heddle::TaskGroup group(context);
//   for (const Url& url : urls) group.go([&](const heddle::Context& each) { fetch(each, url); });
//   group.wait();
#pragma once

#include <heddle/context.h>
#include <heddle/wait_group.h>

#include <atomic>
#include <exception>

namespace heddle {

// Runs each task in a goroutine. The first task that throws cancels the group's context, which asks
// the others to stop. No task outlives the group, so tasks may refer to variables that were
// declared before it.
class TaskGroup {
 public:
  // Makes an empty group, whose context derives from `parent`.
  explicit TaskGroup(const Context& parent = {}) : scope_(with_cancel(parent)) {}
  TaskGroup(const TaskGroup&) = delete;
  TaskGroup& operator=(const TaskGroup&) = delete;

  // Cancels the context, and blocks until every task has ended. An exception that wait() did not
  // rethrow is dropped.
  ~TaskGroup() {
    cancel();
    running_.wait();
  }

  // The context for the tasks. It ends when a task throws, when the group is cancelled or
  // destroyed, or when the parent ends.
  [[nodiscard]] const Context& context() const { return scope_.context; }

  // Ends the context, without waiting for the tasks.
  void cancel() const noexcept { scope_.cancel(); }

  // Starts a task, even if the context has ended. `function` takes a const Context&, which is the
  // group's, or nothing. The call happens before the function starts.
  template <class Function>
  [[gnu::always_inline]] void go(Function function) {
    running_.go([this, function = std::move(function)]() mutable { run(function); });
  }

  // Blocks until every task has ended, and then rethrows the first exception that one threw, if
  // any. The end of each task happens before it returns.
  void wait() {
    running_.wait();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  template <class Function>
  void call(Function& function) const {
    if constexpr (std::is_invocable_v<Function&, const Context&>) {
      function(context());
    } else {
      function();
    }
  }

  template <class Function>
  void run(Function& function) {
#ifdef __cpp_exceptions
    try {
      call(function);
    } catch (...) {
      // Relaxed, so that failing orders nothing. The WaitGroup publishes `failure_`.
      if (failed_.exchange(true, std::memory_order_relaxed)) return;
      failure_ = std::current_exception();
      cancel();
    }
#else
    call(function);
#endif
  }

  CancelableContext scope_;
  WaitGroup running_;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

}  // namespace heddle
