// The protocol on one connection: bytes in, bytes out.
#pragma once

#include <http_parser.h>

#include <string>
#include <string_view>

#include "server.h"

class Session {
 public:
  Session(const Server::Handler& handler, std::size_t largest_body);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  // Returns the responses to the requests that `bytes` complete. With `is_closing`, the first of
  // them ends the session.
  std::string consume(std::string_view bytes, bool is_closing);

  [[nodiscard]] bool is_in_request() const { return is_in_request_; }
  [[nodiscard]] bool is_over() const { return is_over_; }

 private:
  static Session& of(http_parser* parser) { return *static_cast<Session*>(parser->data); }
  static http_parser_settings make_callbacks();

  // These return 0 for the parser to go on.
  int add_to_body(std::string_view bytes);
  int finish_request();
  void respond(const Response& response, bool is_last);

  const Server::Handler& handler_;
  const std::size_t largest_body_;
  http_parser parser_{};
  Request request_;
  std::string output_;
  bool is_in_request_ = false;
  bool is_closing_ = false;
  bool is_over_ = false;
};
