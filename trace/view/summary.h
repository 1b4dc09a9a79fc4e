// Where the time in a trace went.
//
// A task's time is that of the goroutine that began it, if the same one ends it, and that of every
// goroutine while it is in one of the task's regions.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "trace/view/histogram.h"
#include "trace/view/names.h"

namespace heddle::tracer::view {

// By State.
using Times = std::array<Time, state_count>;

struct Wait {
  [[nodiscard]] Time length() const { return end - begin; }

  Identity who;
  State state{};
  StackId stack{};
  Time begin = 0;
  Time end = 0;
};

struct ExplainedWait : Wait {
  bool is_over = false;
  Identity waker;
  StackId waker_stack{};
  Wait cause;  // The first in the chain of waits that kept the waker. Empty if nothing did.
};

// A group of goroutines, or the tasks or regions of one name.
struct Kind {
  std::string name;
  std::uint64_t count = 0;
  Times times{};
  Histogram lengths;  // Of the tasks or regions that ended within the trace.
};

// The waits in one stack.
struct Place {
  std::uint64_t count = 0;
  Time total = 0;
  ExplainedWait longest;
};

struct SlowTask {
  std::uint64_t id = 0;
  StringId name{};
  Time begin = 0;
  Time length = 0;
  bool is_over = false;
  Times times{};
  ExplainedWait longest_wait;
  std::vector<std::string> logs;  // The first few.
};

struct Summary {
  Time length = 0;
  std::uint64_t processors = 0;
  std::uint64_t goroutines = 0;
  std::uint64_t threads = 0;
  std::uint64_t marks_left_out = 0;  // Tasks and regions beyond those that can be open at once.
  std::optional<std::array<std::uint64_t, 2>> heap_range;
  Histogram latencies;
  std::vector<Kind> groups;
  std::vector<Kind> tasks;
  std::vector<Kind> regions;
  std::vector<Place> places;
  std::vector<SlowTask> slowest;  // The slowest first.
};

struct SummaryOptions {
  std::size_t rows = 10;  // Of each table. Zero for all.
  std::size_t slowest = 3;
};

Summary summarize(const Names& names, SummaryOptions options, const ProgressReport& report);
std::string format_summary(const Summary& summary, const Names& names, SummaryOptions options);

}  // namespace heddle::tracer::view
