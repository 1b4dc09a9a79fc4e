#include "server.h"

#include <heddle/trace.h>

#include <iostream>
#include <mutex>

#include "session.h"

using namespace std::chrono_literals;

void Server::serve(const heddle::Context& context, const heddle::net::Listener& listener) {
  heddle::WaitGroup acceptor;
  acceptor.go([&] { accept_clients(context, listener); });
  context.done().recv();
  listener.close();
  acceptor.wait();
  shut_down();
}

void Server::accept_clients(const heddle::Context& context, const heddle::net::Listener& listener) {
  while (!context.error()) {
    std::error_code error;
    const heddle::net::Conn connection = listener.accept(error);
    if (!error) {
      const std::lock_guard hold(mutex_);
      conversations_.go([this, context, client = clients_.emplace(clients_.end(), connection)] {
        converse(context, *client);
        client->connection.close();
        const std::lock_guard hold_again(mutex_);
        clients_.erase(client);
      });
    } else if (!context.error()) {
      // Descriptors have run out, most likely, and some will be freed.
      std::cerr << "accept: " + error.message() + '\n';
      heddle::select(heddle::on_recv(context.done()), heddle::on_recv(heddle::after(100ms)));
    }
  }
}

void Server::converse(const heddle::Context& context, Client& client) {
  Session session(handler_, limits_.body_size);
  std::array<char, 2048> buffer;
  for (std::error_code error; !error && !session.is_over();) {
    const bool is_between_requests = !session.is_in_request();
    if (is_between_requests && !begin_waiting(context, client)) return;
    const std::size_t size = client.connection.read(buffer, error);
    if (size == 0) return;
    if (is_between_requests) begin_request(client);

    const heddle::trace::Task task(context, "request");
    const std::string reply = session.consume({buffer.data(), size}, bool(context.error()));
    if (reply.empty()) continue;
    // The next request may already have begun.
    client.connection.set_deadline(heddle::Clock::now() + limits_.request);
    client.connection.write(reply, error);
  }
}

// Either this sees that the context has ended, or shut_down() sees that the client is idle.
bool Server::begin_waiting(const heddle::Context& context, Client& client) const {
  const std::lock_guard hold(client.mutex);
  client.is_idle = true;
  client.connection.set_read_deadline(heddle::Clock::now() + limits_.idle);
  return !context.error();
}

void Server::begin_request(Client& client) const {
  const std::lock_guard hold(client.mutex);
  client.is_idle = false;
  client.connection.set_read_deadline(heddle::Clock::now() + limits_.request);
}

void Server::shut_down() {
  {
    const std::lock_guard hold(mutex_);
    for (Client& client : clients_) {
      const std::lock_guard hold_client(client.mutex);
      if (client.is_idle) client.connection.set_read_deadline(heddle::Clock::now());
    }
  }
  const heddle::Chan<heddle::Unit> finished;
  heddle::WaitGroup waiter;
  waiter.go([&] {
    conversations_.wait();
    finished.close();
  });
  heddle::select(heddle::on_recv(finished), heddle::on_recv(heddle::after(limits_.shutdown), [&] {
                   const std::lock_guard hold(mutex_);
                   for (const Client& client : clients_) client.connection.close();
                 }));
  waiter.wait();
}
