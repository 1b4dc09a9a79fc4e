// What observers may ask of the scheduler. No question takes a lock or stops anything, so an answer
// may mix several moments.
#pragma once

#include <sys/types.h>

#include <cstddef>
#include <optional>
#include <string_view>

#include "base/address.h"
#include "base/registers.h"
#include "runtime/events/goroutines.h"
#include "runtime/events/waits.h"

namespace heddle::runtime::events {

struct GoroutineView {
  GoroutineNumber number{};
  Pc created_at{};
  std::string_view state;               // As a dump words it. The text lasts for ever.
  std::optional<WaitReason> waits_for;  // None unless it is parked.
  std::uint32_t labels = 0;
  pid_t thread = 0;           // That it is on, if any.
  base::Registers suspended;  // Unknown if it is on a thread or has not started.
};

// A thread that has used the goroutine runtime.
struct ThreadView {
  enum class Role : std::uint8_t { ordinary, worker, monitor };

  pid_t id = 0;
  Role role{};
  ProcessorId processor = ProcessorId::none;
  GoroutineNumber running{};
  std::optional<WaitReason> waits_for;  // For an ordinary thread that is parked.
};

class SchedulerView {
 public:
  template <class View>
  using Visit = void(void* context, const View& view);

  virtual void for_each_goroutine(Visit<GoroutineView>* visit, void* context) const = 0;
  virtual void for_each_thread(Visit<ThreadView>* visit, void* context) const = 0;
  [[nodiscard]] virtual std::size_t count_processors() const = 0;

  // Whether a thread that starts with this function is the scheduler's own.
  [[nodiscard]] virtual bool owns_thread_routine(Pc routine) const = 0;

  // Those of the running goroutine. Null on an ordinary thread. Usable in a signal handler.
  [[nodiscard]] virtual Labels* current_labels() const = 0;

 protected:
  ~SchedulerView() = default;
};

// Call it before the first goroutine or thread of the scheduler. Repeating it is harmless.
void introduce_scheduler(const SchedulerView& view);

}  // namespace heddle::runtime::events
