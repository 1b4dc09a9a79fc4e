// The response to /debug/pprof/trace, which is sent while it is being recorded. It is in chunks,
// and only a complete trace gets the last one, so a client can tell.
#pragma once

#include <cstdint>
#include <string_view>

#include "base/clock.h"
#include "base/host.h"
#include "base/stream_source.h"
#include "base/text.h"

namespace heddle::profiler {

// The execution tracer. Set before the server starts.
extern constinit const base::StreamSource* trace_source;

class TraceStream {
 public:
  // The source has begun. HTTP/1.0 has no chunks.
  TraceStream(Nanoseconds duration, bool is_chunked);
  TraceStream(const TraceStream&) = delete;
  TraceStream& operator=(const TraceStream&) = delete;
  ~TraceStream();

  enum class Status : std::uint8_t { going_on, sent, failed };

  // Collects and sends what it can without waiting.
  Status advance(int socket);

  [[nodiscard]] bool has_output() const { return sent_ < output_.view().size(); }
  [[nodiscard]] Nanoseconds deadline() const;

 private:
  void collect();

  bool is_chunked_;
  bool is_recording_ = true;
  bool is_collected_ = false;
  Nanoseconds ends_at_;
  Nanoseconds collects_at_ = 0;
  Nanoseconds last_progress_ = base::now();
  std::size_t sent_ = 0;
  base::Text output_;
  base::Text piece_;
};

}  // namespace heddle::profiler
