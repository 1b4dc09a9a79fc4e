// One trace, from its beginning to its last byte. A process takes one at a time. Whoever has begun
// it makes the other calls, on a thread of Heddle's own.
#pragma once

#include <cstdint>
#include <optional>

#include "base/stream_source.h"

namespace heddle::tracer {

inline constexpr const char* already_tracing =
    "a trace is already being taken, and a process takes one at a time. Wait until it has ended.";

// Why a trace is cut short.
inline constexpr const char* overflow_cause =
    "events came faster than they could be written, and filled 64 MiB";

// The bytes that the program has allocated and not freed, if that is known.
using HeapGauge = std::optional<std::uint64_t> (*)();
void set_heap_gauge(HeapGauge gauge);

// It refuses to begin while another trace is under way.
extern const base::StreamSource trace_stream;

void stop_collecting_for_fork();
void resume_collecting_after_fork();

// For the child of a fork, between those two.
void forget_session();

}  // namespace heddle::tracer
