// The events of one lane, in order, and what runs on it.
#pragma once

#include <algorithm>

#include "trace/view/replay.h"

namespace heddle::tracer::view {

class Lane {
 public:
  Lane(const Trace& trace, const LaneExtents& place)
      : extents_(place.extents),
        decoder_(*trace.input,
                 std::clamp<std::size_t>(all_buffers / trace.lanes.size(), 256, 1 << 16)) {}

  // False at the end.
  bool advance() {
    while (true) {
      if (decoder_.next(event) != Decoder::Outcome::event) {
        if (extents_.empty()) return false;
        decoder_.seek(extents_.front().begin, extents_.front().end);
        extents_ = extents_.subspan(1);
      } else if (event.type == format::Type::batch) {
        ticks = event.values[1];
      } else if (has_time(event.type)) {
        ticks += event.values[0];
        return true;
      }
    }
  }

  WireEvent event;
  std::uint64_t ticks = 0;
  std::uint32_t thread = 0;
  Goroutine* running = nullptr;

 private:
  static constexpr std::size_t all_buffers = 32 << 20;

  std::span<const Extent> extents_;
  Decoder decoder_;
};

}  // namespace heddle::tracer::view
