// An HTTP/1.1 server with a goroutine for each connection.
#pragma once

#include <heddle/heddle.h>

#include <functional>
#include <list>
#include <string>

struct Request {
  std::string method;
  std::string target;
  std::string body;
};

struct Response {
  int status = 200;
  std::string body;
};

struct Limits {
  std::chrono::milliseconds idle{60'000};     // Between requests.
  std::chrono::milliseconds request{10'000};  // To receive one, and again to send its response.
  std::chrono::milliseconds shutdown{5'000};  // For requests that are under way.
  std::size_t body_size = 1 << 20;
};

class Server {
 public:
  using Handler = std::function<Response(Request)>;

  Server(Handler handler, Limits limits) : handler_(std::move(handler)), limits_(limits) {}

  // When `context` ends, it stops accepting, closes idle connections, lets the others finish their
  // requests, and returns.
  void serve(const heddle::Context& context, const heddle::net::Listener& listener);

 private:
  struct Client {
    explicit Client(heddle::net::Conn connection) : connection(std::move(connection)) {}

    const heddle::net::Conn connection;
    heddle::Mutex mutex;
    bool is_idle = false;  // Under `mutex`.
  };

  void accept_clients(const heddle::Context& context, const heddle::net::Listener& listener);
  void converse(const heddle::Context& context, Client& client);
  bool begin_waiting(const heddle::Context& context, Client& client) const;
  void begin_request(Client& client) const;
  void shut_down();

  const Handler handler_;
  const Limits limits_;
  heddle::WaitGroup conversations_;
  heddle::Mutex mutex_;
  std::list<Client> clients_;  // Under `mutex_`.
};
