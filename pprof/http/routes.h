// The pages under /debug/pprof/, with Go's names and parameters.
#pragma once

#include <optional>
#include <string_view>

#include "base/text.h"
#include "pprof/http/trace_stream.h"
#include "pprof/records/records.h"

namespace heddle::profiler {

struct HttpRequest {
  std::string_view path;
  std::string_view query;
  std::string_view body;
  bool accepts_chunks = true;
};

// The answer to one request, which may take some seconds to come.
class Exchange {
 public:
  Exchange() = default;
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;
  ~Exchange();

  // Returns zero if the response is ready, and else how long to wait before calling finish().
  Nanoseconds begin(const HttpRequest& request);
  void finish();

  // `status` is as in "404 Not Found".
  void refuse(std::string_view status, std::string_view explanation);

  [[nodiscard]] std::string_view response() const { return response_.view(); }

  // After begin(), this may be there in place of the response.
  [[nodiscard]] std::optional<TraceStream>& stream() { return stream_; }

 private:
  Nanoseconds begin_profile(Kind kind, std::string_view query);
  Nanoseconds begin_trace(const HttpRequest& request);
  void respond(std::string_view status, std::string_view headers, std::string_view body);
  void respond_with_file(std::string_view name, std::string_view bytes);

  bool is_profiling_cpu_ = false;
  Snapshot before_;
  base::Text response_;
  std::optional<TraceStream> stream_;
};

}  // namespace heddle::profiler
