// What every profile is made of: sums of values for each stack and set of labels.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "base/clock.h"
#include "base/hash_map.h"
#include "base/stack_table.h"
#include "base/vector.h"
#include "pprof/records/labels.h"

namespace heddle::profiler {

class Stack {
 public:
  // That of the caller. It takes no lock.
  static Stack of_caller();

  [[nodiscard]] std::span<const Pc> frames() const { return std::span(buffer_).first(size_); }

 private:
  std::array<Pc, base::most_frames> buffer_;
  std::size_t size_ = 0;
};

// A sample stands for several events, and not always for a whole number of them.
using Values = std::array<double, 4>;

struct Record {
  base::StackId stack{};
  LabelSet labels{};
  Values values{};
};

// Changing one needs Exclusive or base::Naming. It has no destructor, so that it can be a global.
class Records {
 public:
  // Each returns the record's index, which lasts until release().
  std::size_t add(const Record& record);
  std::size_t add(std::span<const Pc> frames, LabelSet labels, const Values& values);

  void release();

  Record& operator[](std::size_t index) { return records_[index]; }
  [[nodiscard]] const Record* begin() const { return records_.begin(); }
  [[nodiscard]] const Record* end() const { return records_.end(); }

 private:
  base::Vector<Record> records_;
  base::HashMap<std::uint32_t> indices_;
};

enum class Kind : std::uint8_t { cpu, heap, allocs, block, mutex, goroutine, threadcreate };

// A profile as it was at one time.
struct Snapshot {
  Snapshot() = default;
  Snapshot(const Snapshot&) = delete;
  Snapshot& operator=(const Snapshot&) = delete;
  ~Snapshot();

  // Adds `factor` times each of the records.
  void add(const Records& more, double factor = 1);

  Kind kind = Kind::cpu;
  std::int64_t period = 1;
  Nanoseconds time = base::read_clock(CLOCK_REALTIME);  // When it was taken, or when it began.
  Nanoseconds duration = 0;
  Records records;
};

}  // namespace heddle::profiler
