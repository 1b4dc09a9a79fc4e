// Goroutines that succeed or fail together.
#pragma once

#include <heddle/context.h>
#include <heddle/wait_group.h>

#include <atomic>
#include <exception>

namespace heddle {

class TaskGroup {
 public:
  explicit TaskGroup(const Context& parent = {}) : scope_(with_cancel(parent)) {}
  TaskGroup(const TaskGroup&) = delete;
  TaskGroup& operator=(const TaskGroup&) = delete;

  // Cancels the tasks and waits for them. An exception that wait() did not rethrow is dropped.
  ~TaskGroup() {
    cancel();
    running_.wait();
  }

  // Ends when a task throws, and with the parent.
  [[nodiscard]] const Context& context() const { return scope_.context; }
  void cancel() const noexcept { scope_.cancel(); }

  // The function takes the group's context, or nothing.
  template <class Function>
  [[gnu::always_inline]] void go(Function function) {
    running_.go([this, function = std::move(function)]() mutable { run(function); });
  }

  // Waits for every task, and rethrows the first exception.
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
