#include "pprof/http/connection.h"

#include <poll.h>
#include <sys/socket.h>

#include <cerrno>

#include "base/host.h"
#include "base/strings.h"
#include "base/system_call.h"
#include "pprof/http/endpoint.h"

namespace heddle::profiler {
namespace {

using base::system_call;

constexpr std::size_t largest_request = 1 << 20;
constexpr Nanoseconds time_to_ask = 10 * second;
constexpr Nanoseconds time_to_receive = 60 * second;
constexpr Nanoseconds time_to_close = second;

Connection& owner_of(http_parser* parser) { return *static_cast<Connection*>(parser->data); }

}  // namespace

constinit const http_parser_settings Connection::callbacks{
    .on_url =
        [](http_parser* parser, const char* text, std::size_t size) {
          owner_of(parser).target_.append(std::string_view(text, size));
          return 0;
        },
    .on_header_field =
        [](http_parser* parser, const char* text, std::size_t size) {
          Connection& self = owner_of(parser);
          if (std::exchange(self.is_in_value_, false)) self.field_.clear();
          for (const char each : std::string_view(text, size)) {
            self.field_.append(static_cast<char>(each | ('a' - 'A')));
          }
          return 0;
        },
    .on_header_value =
        [](http_parser* parser, const char* text, std::size_t size) {
          Connection& self = owner_of(parser);
          self.is_in_value_ = true;
          if (self.field_.view() == "host") self.host_.append(std::string_view(text, size));
          return 0;
        },
    .on_body =
        [](http_parser* parser, const char* text, std::size_t size) {
          owner_of(parser).body_.append(std::string_view(text, size));
          return 0;
        },
    .on_message_complete =
        [](http_parser* parser) {
          owner_of(parser).is_complete_ = true;
          return 1;  // Stops the parser.
        },
};

Connection::Connection(int socket, bool is_local_only)
    : socket_(socket), is_local_only_(is_local_only) {
  http_parser_init(&parser_, HTTP_REQUEST);
  parser_.data = this;
  enter(Stage::reading, time_to_ask);
}

Connection::~Connection() { system_call(SYS_close, socket_); }

short Connection::awaited_events() const {
  if (stage_ == Stage::recording) return POLLRDHUP;
  if (stage_ == Stage::streaming) return POLLRDHUP | (stream_has_output_ ? POLLOUT : 0);
  return stage_ == Stage::sending ? POLLOUT : POLLIN;
}

bool Connection::advance(short events, bool may_record) {
  if (stage_ == Stage::recording) {
    if (events != 0) return false;  // The client has gone.
    if (base::now() < deadline_) return true;
    exchange_.finish();
    enter(Stage::sending, time_to_receive);
    return true;
  }
  if (stage_ == Stage::streaming) return (events & ~POLLOUT) == 0 && send_stream();
  if (events == 0) return base::now() < deadline_;
  if (stage_ == Stage::reading) {
    return read_request(may_record) && (stage_ == Stage::streaming || base::now() < deadline_);
  }
  return (stage_ == Stage::sending ? send_response() : discard_input()) && base::now() < deadline_;
}

void Connection::enter(Stage stage, Nanoseconds time_allowed) {
  stage_ = stage;
  deadline_ = base::now() + time_allowed;
}

bool Connection::read_request(bool may_record) {
  std::array<char, 16 << 10> buffer;
  const long size = system_call(SYS_read, socket_, buffer.data(), buffer.size());
  if (size <= 0) return size == -EAGAIN;
  received_ += size;
  http_parser_execute(&parser_, &callbacks, buffer.data(), size);
  if (received_ > largest_request || parser_.http_errno == HPE_HEADER_OVERFLOW) {
    refuse("413 Content Too Large", "A request may have 80 KiB of headers, and 1 MiB in all.");
  } else if (is_complete_) {
    answer(may_record);
  } else if (parser_.http_errno != HPE_OK) {
    refuse("400 Bad Request", "This is not an HTTP/1 request.");
  }
  return true;
}

void Connection::answer(bool may_record) {
  std::string_view query = target_.view();
  const std::string_view path = base::take_field(query, '?');
  if (parser_.method != HTTP_GET && parser_.method != HTTP_POST) {
    refuse("405 Method Not Allowed", "Use GET or POST.");
  } else if (is_local_only_ && !is_local_host(base::trim(host_.view()))) {
    refuse("403 Forbidden", "On loopback, the host must be localhost or a numeric address.");
  } else if (!may_record && (base::contains(query, "seconds=") || path.ends_with("/profile"))) {
    refuse("503 Service Unavailable", "Too many profiles are being taken. Try again later.");
  } else if (const Nanoseconds wait =
                 exchange_.begin({path, query, body_.view(), parser_.http_minor != 0});
             wait != 0) {
    enter(Stage::recording, wait);
  } else if (exchange_.stream()) {
    enter(Stage::streaming, 0);
  } else {
    enter(Stage::sending, time_to_receive);
  }
}

void Connection::refuse(std::string_view status, std::string_view explanation) {
  exchange_.refuse(status, explanation);
  enter(Stage::sending, time_to_receive);
}

bool Connection::send_response() {
  const std::string_view rest = base::without_head(exchange_.response(), sent_);
  const long size =
      system_call(SYS_sendto, socket_, rest.data(), rest.size(), MSG_NOSIGNAL, nullptr, 0);
  if (size < 0) return size == -EAGAIN;
  sent_ += size;
  if (sent_ == exchange_.response().size()) begin_closing();
  return true;
}

bool Connection::send_stream() {
  TraceStream& stream = *exchange_.stream();
  const TraceStream::Status status = stream.advance(socket_);
  stream_has_output_ = stream.has_output();
  deadline_ = stream.deadline();
  if (status == TraceStream::Status::sent) begin_closing();
  return status != TraceStream::Status::failed;
}

void Connection::begin_closing() {
  system_call(SYS_shutdown, socket_, SHUT_WR);
  enter(Stage::closing, time_to_close);
}

// Closing with input unread would reset the connection, and the client could lose the response.
bool Connection::discard_input() const {
  const long size =
      system_call(SYS_recvfrom, socket_, nullptr, largest_request, MSG_TRUNC, nullptr, nullptr);
  return size > 0 || size == -EAGAIN;
}

}  // namespace heddle::profiler
