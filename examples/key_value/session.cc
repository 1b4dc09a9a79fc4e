#include "session.h"

#include <utility>

Session::Session(const Server::Handler& handler, std::size_t largest_body)
    : handler_(handler), largest_body_(largest_body) {
  http_parser_init(&parser_, HTTP_REQUEST);
  parser_.data = this;
}

http_parser_settings Session::make_callbacks() {
  http_parser_settings callbacks{};
  callbacks.on_message_begin = [](http_parser* parser) {
    of(parser).is_in_request_ = true;
    return 0;
  };
  callbacks.on_url = [](http_parser* parser, const char* bytes, std::size_t size) {
    of(parser).request_.target.append(bytes, size);  // The parser bounds the head's size.
    return 0;
  };
  callbacks.on_body = [](http_parser* parser, const char* bytes, std::size_t size) {
    return of(parser).add_to_body({bytes, size});
  };
  callbacks.on_message_complete = [](http_parser* parser) { return of(parser).finish_request(); };
  return callbacks;
}

std::string Session::consume(std::string_view bytes, bool is_closing) {
  static const http_parser_settings callbacks = make_callbacks();
  is_closing_ = is_closing;
  http_parser_execute(&parser_, &callbacks, bytes.data(), bytes.size());
  if (const http_errno error = HTTP_PARSER_ERRNO(&parser_); error != HPE_OK && !is_over_) {
    respond({400, std::string(http_errno_description(error)) + '\n'}, true);
  }
  return std::exchange(output_, {});
}

int Session::add_to_body(std::string_view bytes) {
  if (request_.body.size() + bytes.size() > largest_body_) {
    respond({413, "The limit is " + std::to_string(largest_body_) + " bytes.\n"}, true);
    return 1;
  }
  request_.body.append(bytes);
  return 0;
}

int Session::finish_request() {
  is_in_request_ = false;
  request_.method = http_method_str(static_cast<http_method>(parser_.method));
  respond(handler_(std::exchange(request_, {})),
          is_closing_ || parser_.upgrade != 0 || http_should_keep_alive(&parser_) == 0);
  return is_over_ ? 1 : 0;
}

void Session::respond(const Response& response, bool is_last) {
  is_over_ = is_last;
  output_.append("HTTP/1.1 ").append(std::to_string(response.status)).append(" ");
  output_.append(http_status_str(static_cast<http_status>(response.status)));
  output_.append("\r\nContent-Length: ").append(std::to_string(response.body.size()));
  output_.append(is_last ? "\r\nConnection: close" : "\r\nConnection: keep-alive");
  output_.append("\r\n\r\n").append(parser_.method == HTTP_HEAD ? "" : response.body);
}
