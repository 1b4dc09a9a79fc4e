// One client of the server, from its one request to the end of the response. It never blocks.
#pragma once

#include <http_parser.h>

#include "base/text.h"
#include "pprof/http/routes.h"

namespace heddle::profiler {

class Connection {
 public:
  // A server on loopback answers only to local names, so that no web page can reach it by pointing
  // a name of its own there.
  Connection(int socket, bool is_local_only);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  [[nodiscard]] int socket() const { return socket_; }
  [[nodiscard]] short awaited_events() const;
  [[nodiscard]] Nanoseconds deadline() const { return deadline_; }
  [[nodiscard]] bool is_recording() const { return stage_ == Stage::recording; }

  // Goes on after a poll. Returns false when it is over.
  bool advance(short events, bool may_record);

 private:
  enum class Stage : std::uint8_t { reading, recording, streaming, sending, closing };

  bool read_request(bool may_record);
  void answer(bool may_record);
  void refuse(std::string_view status, std::string_view explanation);
  bool send_response();
  bool send_stream();
  void begin_closing();
  bool discard_input() const;
  void enter(Stage stage, Nanoseconds time_allowed);

  static const http_parser_settings callbacks;

  int socket_;
  bool is_local_only_;
  bool is_complete_ = false;
  bool is_in_value_ = false;
  bool stream_has_output_ = false;
  Stage stage_ = Stage::reading;
  Nanoseconds deadline_ = 0;
  std::size_t received_ = 0;
  std::size_t sent_ = 0;
  http_parser parser_{};
  base::Text target_;
  base::Text field_;  // The name of the header that is being read, in lower case.
  base::Text host_;
  base::Text body_;
  Exchange exchange_;
};

}  // namespace heddle::profiler
