// What the tracer needs from the process around it, and from a goroutine runtime.
#pragma once

#include <atomic>
#include <optional>
#include <string_view>

#include "base/registers.h"
#include "base/stack_table.h"
#include "base/vector.h"
#include "trace/events.h"

namespace heddle::tracer {

// One function in a stack. What is unknown is empty or zero, and the texts last for ever.
struct Frame {
  Address instruction{};  // Shared by the functions that are inlined there.
  std::string_view function;
  std::string_view file;
  std::string_view module;
  std::uint32_t line = 0;
};

class Namer {
 public:
  // Appends the frames, innermost first, without those inside Heddle's runtime.
  virtual void name(base::StackId stack, base::Vector<Frame>& frames) = 0;

 protected:
  ~Namer() = default;
};

struct Host {
  // Starts a thread that never ends and that no observer knows of, with every signal blocked.
  bool (*start_thread)(void* (*routine)(void*)) = nullptr;

  // Gives the calling thread a table of descriptors that the program cannot reach.
  void (*take_own_descriptors)() = nullptr;

  // `use` may take long. fork waits until it has returned.
  void (*with_namer)(void (*use)(Namer& namer, void* context), void* context) = nullptr;

  // The bytes that the program has allocated and not freed, if that is known.
  std::optional<std::uint64_t> (*heap_size)() = nullptr;
};

extern constinit Host host;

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
