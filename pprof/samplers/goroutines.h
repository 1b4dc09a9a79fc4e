// The goroutine profile: the stack of every goroutine and of every other thread. Nothing is stopped
// or signalled for it, so it can be taken while the scheduler is stuck.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <cstdint>
#include <string_view>

#include "base/registers.h"
#include "base/stack_table.h"
#include "base/vector.h"

namespace heddle::profiler {

struct Snapshot;

struct GoroutineView {
  std::uint64_t id = 0;
  std::string_view state;  // It lasts for ever.
  std::uint32_t labels = 0;
  Pc created_at{};
  pid_t thread = 0;           // That it is on, if any.
  base::Registers suspended;  // Unknown if it is on a thread or has not started.
};

// What a goroutine runtime tells the profilers. No call takes a lock.
class GoroutineSource {
 public:
  // Null on an ordinary thread. Usable in a signal handler.
  [[nodiscard]] virtual std::atomic<std::uint32_t>* current_labels() const = 0;

  virtual void for_each(void (*visit)(void* context, const GoroutineView& goroutine),
                        void* context) const = 0;
  [[nodiscard]] virtual bool owns_thread(pid_t thread) const = 0;

 protected:
  ~GoroutineSource() = default;
};

// Null in a program that has started no goroutine.
extern constinit std::atomic<const GoroutineSource*> goroutine_source;

struct TaskStack {
  bool is_thread = false;
  std::uint64_t id = 0;
  std::string_view state;
  std::uint32_t labels = 0;
  Pc created_at{};
  base::StackId stack{};
};

// Needs base::Naming. The caller releases the result.
base::Vector<TaskStack> take_task_stacks();

void take_goroutine_profile(Snapshot& snapshot);

}  // namespace heddle::profiler
