// Samples on their way from one thread's signal handler, the only writer, to whoever holds
// Exclusive, the only reader. Each counts the words that it is done with, and changes no other.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>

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
    std::array<Pc, base::most_frames> buffer;
    for (std::uint64_t at = read_, end = written_; at != end; read_ = at) {
      const auto periods = static_cast<std::int64_t>(word(at++));
      const std::uint64_t header = word(at++);
      const std::span frames = std::span(buffer).first(static_cast<std::uint32_t>(header));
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
