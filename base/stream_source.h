// Bytes that are delivered while they are still being recorded, such as a trace. One thread makes
// all the calls for a stream, from begin() until it is over.
#pragma once

#include <cstdint>

#include "base/clock.h"
#include "base/text.h"

namespace heddle::base {

enum class Progress : std::uint8_t {
  caught_up,  // Collect again after the source's interval.
  behind,     // Collect again once the output has been delivered.
  complete,
  cut_short,  // The bytes are well formed, but the recording ended early.
};

constexpr bool is_over(Progress progress) {
  return progress == Progress::complete || progress == Progress::cut_short;
}

struct StreamSource {
  const char* (*begin)();             // Returns null, or else the cause and the remedy.
  void (*end)();                      // Stops recording. collect() has the rest.
  Progress (*collect)(Text& output);  // Appends more, if there is any.
  void (*abandon)();                  // For a stream that is not over, and has nowhere to go.
  Nanoseconds interval;
};

}  // namespace heddle::base
