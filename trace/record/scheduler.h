// What the tracer needs from a goroutine runtime.
#pragma once

#include <atomic>
#include <optional>

#include "base/registers.h"
#include "trace/record/events.h"

namespace heddle::tracer {

struct GoroutineView {
  ActorId id{};
  Pc site{};                     // Where it was started.
  std::optional<Reason> reason;  // None if it runs or is runnable.
  base::Registers suspended;     // Unknown if it is on a thread or has not started.
};

// Receives the state of the scheduler when a trace begins, in the order of these functions.
class Survey {
 public:
  virtual void add_goroutine(const GoroutineView& goroutine) = 0;
  virtual void add_worker(pid_t thread, ProcessorId processor, ActorId running) = 0;
  virtual void add_parked_thread(pid_t thread, Reason reason) = 0;

 protected:
  ~Survey() = default;
};

// No call takes a lock, and the goroutines go on meanwhile.
class Scheduler {
 public:
  [[nodiscard]] virtual std::size_t count_processors() const = 0;
  [[nodiscard]] virtual bool owns_thread_routine(Pc routine) const = 0;
  virtual void describe(Survey& survey) const = 0;

 protected:
  ~Scheduler() = default;
};

// Null in a program that has not used the goroutine runtime.
extern constinit std::atomic<const Scheduler*> scheduler;

}  // namespace heddle::tracer
