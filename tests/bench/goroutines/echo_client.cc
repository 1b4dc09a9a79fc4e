// The load on each echo server: 64 loopback connections, each with one message of 64 bytes under
// way. Prints the nanoseconds for each message, and the 99th percentile of the round trips in
// microseconds.
//
// usage: echo_client PORT
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <span>
#include <vector>

namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t messages = 150'000;
using Message = std::array<char, 64>;

struct Connection {
  int file = -1;
  Clock::time_point sent_at;
};

void require(bool condition, const char* call) {
  if (condition) return;
  std::perror(call);
  std::exit(1);
}

void send_message(Connection& connection) {
  connection.sent_at = Clock::now();
  require(write(connection.file, Message{}.data(), sizeof(Message)) == sizeof(Message), "write");
}

void open_connection(Connection& connection, std::uint16_t port, int poller) {
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  const int file = connection.file = socket(AF_INET, SOCK_STREAM, 0);
  const int on = 1;
  setsockopt(file, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  require(connect(file, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0,
          "connect");
  epoll_event event{EPOLLIN, {&connection}};
  epoll_ctl(poller, EPOLL_CTL_ADD, file, &event);
}

}  // namespace

int main(int count, char** arguments) {
  require(count == 2, "usage: echo_client PORT");
  const int poller = epoll_create1(0);
  std::array<Connection, 64> connections;
  for (Connection& each : connections) {
    open_connection(each, std::strtoul(arguments[1], nullptr, 10), poller);
  }
  std::vector<std::chrono::duration<double, std::micro>> round_trips;
  round_trips.reserve(messages + connections.size());
  const Clock::time_point start = Clock::now();
  std::ranges::for_each(connections, send_message);
  for (std::array<epoll_event, connections.size()> events; round_trips.size() < messages;) {
    const int ready = epoll_wait(poller, events.data(), events.size(), 10'000);
    require(ready > 0, "epoll_wait");
    for (const epoll_event& event : std::span(events).first(ready)) {
      auto& connection = *static_cast<Connection*>(event.data.ptr);
      Message echo;
      require(recv(connection.file, echo.data(), sizeof echo, MSG_WAITALL) == sizeof echo, "recv");
      round_trips.emplace_back(Clock::now() - connection.sent_at);
      send_message(connection);
    }
  }
  const std::chrono::duration<double, std::nano> time = Clock::now() - start;
  std::ranges::sort(round_trips);
  std::printf("%.0f %.0f\n", time.count() / static_cast<double>(round_trips.size()),
              round_trips[round_trips.size() * 99 / 100].count());
}
