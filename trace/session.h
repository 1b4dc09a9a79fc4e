// One trace, from its beginning to its last byte. A process takes one at a time. Whoever has begun
// it makes the other calls, on a thread of Heddle's own.
#pragma once

#include <cstdint>

#include "base/text.h"
#include "trace/clock.h"

namespace heddle::tracer {

inline constexpr const char* already_tracing =
    "a trace is already being taken, and a process takes one at a time. Wait until it has ended.";

// False if another is under way.
bool begin_session();

// Stops recording. collect() has the rest.
void end_session();

enum class Progress : std::uint8_t {
  caught_up,  // Call again after collection_interval.
  behind,     // Call again once the output has been delivered.
  complete,
  cut_short,  // The trace is well formed, but ends early, for the reason below.
};

inline constexpr Nanoseconds collection_interval = 20 * millisecond;
inline constexpr const char* overflow_cause =
    "events came faster than they could be written, and filled 64 MiB";

// Appends more of the trace, if there is any. The session is over when it is complete or cut short.
Progress collect(base::Text& output);

// For a session that is not over, when its output has nowhere to go.
void abandon_session();

// The collector stands still from the first until one of the others. The child takes no trace.
void before_fork();
void after_fork_in_parent();
void after_fork_in_child();

}  // namespace heddle::tracer
