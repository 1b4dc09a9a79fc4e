#include "pprof/http/trace_stream.h"

#include <sys/socket.h>

#include <algorithm>
#include <cerrno>

#include "base/host.h"
#include "base/strings.h"
#include "base/system_call.h"

namespace heddle::profiler {

constinit const base::StreamSource* trace_source = nullptr;

namespace {

// For a client that takes nothing.
constexpr Nanoseconds patience = 60 * second;

}  // namespace

TraceStream::TraceStream(Nanoseconds duration, bool is_chunked)
    : is_chunked_(is_chunked), ends_at_(base::now() + duration) {
  output_.append("HTTP/1.1 200 OK\r\nContent-Type: application/octet-stream\r\n",
                 "Content-Disposition: attachment; filename=\"trace\"\r\n",
                 "X-Content-Type-Options: nosniff\r\nConnection: close\r\n",
                 is_chunked ? "Transfer-Encoding: chunked\r\n" : "", "\r\n");
}

TraceStream::~TraceStream() {
  if (!is_collected_) trace_source->abandon();
}

Nanoseconds TraceStream::deadline() const {
  const Nanoseconds next = has_output() ? last_progress_ + patience : collects_at_;
  return is_recording_ ? std::min(next, ends_at_) : next;
}

// While the client is slow, the records wait in the tracer, which bounds them.
TraceStream::Status TraceStream::advance(int socket) {
  if (is_recording_ && base::now() >= ends_at_) {
    is_recording_ = false;
    collects_at_ = 0;
    trace_source->end();
  }
  if (!has_output() && base::now() >= collects_at_) collect();
  if (!has_output()) return is_collected_ ? Status::sent : Status::going_on;
  const std::string_view rest = base::without_head(output_.view(), sent_);
  const long size =
      base::system_call(SYS_sendto, socket, rest.data(), rest.size(), MSG_NOSIGNAL, nullptr, 0);
  if (size < 0) {
    return size == -EAGAIN && base::now() - last_progress_ < patience ? Status::going_on
                                                                      : Status::failed;
  }
  sent_ += size;
  last_progress_ = base::now();
  return is_collected_ && !has_output() ? Status::sent : Status::going_on;
}

void TraceStream::collect() {
  using base::Progress;
  piece_.clear();
  const Progress progress = trace_source->collect(piece_);
  is_collected_ = base::is_over(progress);
  is_recording_ = is_recording_ && !is_collected_;
  last_progress_ = base::now();
  collects_at_ = last_progress_ + (progress == Progress::behind ? 0 : trace_source->interval);

  output_.clear();
  sent_ = 0;
  if (!is_chunked_) {
    output_.append(piece_.view());
  } else if (!piece_.view().empty()) {
    base::Text size;
    size.append(base::Hex{piece_.view().size()});
    output_.append(base::without_head(size.view(), 2), "\r\n", piece_.view(), "\r\n");
  }
  if (is_chunked_ && progress == Progress::complete) output_.append("0\r\n\r\n");
}

}  // namespace heddle::profiler
