// Merges the lanes of a trace by time, and follows the state of each goroutine. It keeps only the
// goroutines that are alive, and takes a step that is out of place as it comes.
#pragma once

#include <cstdint>
#include <string_view>

#include "trace/view/trace.h"

namespace heddle::tracer::view {

// Nanoseconds: a length of time, or the time since the first event.
using Time = std::uint64_t;

// The first two, and then one for each of format::reasons.
enum class State : std::uint8_t { running, runnable };
inline constexpr std::size_t state_count = 2 + format::reasons.size();

constexpr bool is_blocked(State state) { return state > State::runnable; }
std::string_view name_of(State state);

// Enough to name a goroutine or a thread after it has gone.
struct Identity {
  std::uint64_t id = 0;  // Zero for nobody.
  StackId group{};       // Its first frame is the goroutine's function.
  std::uint32_t thread =
      0;  // The kernel's number for an ordinary thread that has been seen to run.
};

struct Goroutine {
  Identity who;
  std::uint32_t slot = 0;  // Small, and passed on when it ends: an index for what listeners keep.
  State state = State::runnable;
  Time since = 0;
  StackId stack{};       // Where it stopped, or made its last system call.
  std::size_t lane = 0;  // On which it last ran, as an index into Trace::lanes.
};

// The end of a stretch of time in one state. The goroutine still has that state.
struct Change {
  Time time = 0;
  const Goroutine* waker = nullptr;
  StackId waker_stack{};
  bool is_last = false;  // The trace ends, and the state may have gone on.
};

struct Mark {
  Time time = 0;
  const Goroutine* goroutine = nullptr;  // Never null for a region.
  std::uint64_t task = 0;
  StringId name{};
  StackId stack{};
};

class Listener {
 public:
  virtual void created(const Goroutine& goroutine, const Goroutine* creator) = 0;
  virtual void changing(const Goroutine& goroutine, const Change& change) = 0;

  // After its last change. At the end of the trace, those that are left end after finishing().
  virtual void ended(const Goroutine& goroutine) = 0;

  virtual void task_began(const Mark& mark, std::uint64_t parent) = 0;
  virtual void task_ended(const Mark& mark) = 0;
  virtual void region_began(const Mark& mark) = 0;
  virtual void region_ended(const Mark& mark) = 0;
  virtual void logged(const Mark& mark, std::string_view message) = 0;
  virtual void heap_changed(Time time, std::uint64_t bytes) = 0;
  virtual void processors_changed(std::uint64_t count) = 0;

  // Every goroutine has had its last change.
  virtual void finishing(Time time) = 0;

 protected:
  ~Listener() = default;
};

// What listeners follow at once. More are counted, or left out.
inline constexpr std::size_t most_open_tasks = 200'000;
inline constexpr std::size_t most_open_regions = 500'000;

// Throws BadTrace past a limit.
void replay(const Trace& trace, Listener& listener, const ProgressReport& report);

}  // namespace heddle::tracer::view
