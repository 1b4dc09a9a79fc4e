// Percentiles of any number of times, in little memory and within 2%.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

#include "trace/view/replay.h"

namespace heddle::tracer::view {

class Histogram {
 public:
  void add(Time time) {
    const unsigned shift = std::max<unsigned>(std::bit_width(time), precision + 1) - precision - 1;
    const std::size_t bucket = (std::size_t{shift} << precision) + (time >> shift);
    if (bucket >= buckets_.size()) buckets_.resize(bucket + 1);
    buckets_[bucket]++;
    count_++;
    largest_ = std::max(largest_, time);
  }

  [[nodiscard]] std::uint64_t count() const { return count_; }
  [[nodiscard]] Time largest() const { return largest_; }

  // The time that this share of them do not exceed.
  [[nodiscard]] Time percentile(double share) const {
    const auto rank = static_cast<std::uint64_t>(std::ceil(share * static_cast<double>(count_)));
    std::uint64_t seen = 0;
    for (std::size_t bucket = 0; rank < count_ && bucket < buckets_.size(); bucket++) {
      seen += buckets_[bucket];
      if (seen < rank) continue;
      const std::size_t shift = std::max<std::size_t>(bucket >> precision, 1) - 1;
      const Time middle = ((bucket - (shift << precision)) << shift) + (Time{1} << shift >> 1);
      return std::min(middle, largest_);
    }
    return largest_;
  }

 private:
  static constexpr unsigned precision = 5;  // The bits that count after the highest.

  std::vector<std::uint64_t> buckets_;
  std::uint64_t count_ = 0;
  Time largest_ = 0;
};

}  // namespace heddle::tracer::view
