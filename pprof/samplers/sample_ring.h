// Samples on their way from one thread's signal handler, the only writer, to whoever holds
// Exclusive, the only reader.
//
// `written_` and `read_` count words and only grow. The writer alone stores the first, once a
// sample is whole, and the reader alone the second, once it has copied one. The words between them
// are thus the reader's and all others the writer's. A stale `read_` only makes the ring look
// fuller, and a stale `written_` leaves a sample for the next drain. Nothing is overwritten: a
// sample that finds no room is refused, and the caller counts it as lost.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>

#include "base/fatal.h"
#include "pprof/records/exclusive.h"
#include "pprof/records/records.h"

namespace heddle::profiler {

struct CpuSample {
  std::int64_t periods;
  LabelSet labels;
  std::span<const Pc> frames;
};

class SampleRing {
 public:
  // False if there is no room.
  bool push(const CpuSample& sample) {
    std::uint64_t at = written_;
    HEDDLE_DEBUG_CHECK(at - read_ <= capacity);
    HEDDLE_DEBUG_CHECK(sample.periods > 0 && sample.frames.size() <= base::most_frames);
    if (at - read_ + header_words + sample.frames.size() > capacity) return false;
    word(at++) = sample.periods;
    word(at++) = static_cast<std::uint64_t>(sample.labels) << 32 | sample.frames.size();
    for (const Pc pc : sample.frames) word(at++) = raw(pc);
    written_ = at;
    return true;
  }

  [[nodiscard]] bool wants_draining() const { return written_ - read_ > capacity / 8; }

  template <class Visit>
  void drain(Visit visit) {
    HEDDLE_DEBUG_CHECK(Exclusive::is_held());
    std::array<Pc, base::most_frames> buffer;
    for (std::uint64_t at = read_, end = written_; at != end; read_ = at) {
      const auto periods = static_cast<std::int64_t>(word(at++));
      const std::uint64_t header = word(at++);
      const auto size = static_cast<std::uint32_t>(header);
      HEDDLE_DEBUG_CHECK(periods > 0 && size <= buffer.size() && at + size <= end);
      const std::span frames = std::span(buffer).first(size);
      for (Pc& pc : frames) pc = Pc{word(at++)};
      visit(CpuSample{periods, static_cast<LabelSet>(header >> 32), frames});
    }
  }

 private:
  static constexpr std::size_t capacity = 1 << 15;
  static constexpr std::size_t header_words = 2;

  std::uint64_t& word(std::uint64_t position) { return words_[position % capacity]; }

  std::atomic<std::uint64_t> written_ = 0;
  std::atomic<std::uint64_t> read_ = 0;
  std::array<std::uint64_t, capacity> words_;  // Not cleared, so a page costs only once it is used.
};

}  // namespace heddle::profiler
