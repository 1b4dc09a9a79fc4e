// Asio: two threads run one io_context, in which pairs of local sockets pass messages to and fro.
#include <asio/io_context.hpp>
#include <asio/local/connect_pair.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/read.hpp>
#include <asio/write.hpp>
#include <list>

#include "workload.h"

namespace {

constexpr int connection_count = 16;
constexpr int messages_per_end = 1500;

using Socket = asio::local::stream_protocol::socket;

// Has one operation in flight at a time, so its handlers need no strand.
class End {
 public:
  explicit End(asio::io_context& context) : socket_(context) {}

  Socket& socket() { return socket_; }
  [[nodiscard]] std::uint64_t checksum() const { return checksum_; }

  void send() {
    for (std::uint64_t& word : message_) word = checksum_ = bench::mix(checksum_, word);
    asio::async_write(socket_, asio::buffer(message_), [this](asio::error_code error, std::size_t) {
      bench::require(!error, "writing");
      receive();
    });
  }

 private:
  void receive() {
    asio::async_read(socket_, asio::buffer(message_), [this](asio::error_code error, std::size_t) {
      bench::require(!error, "reading");
      if (++received_ < messages_per_end) send();
    });
  }

  Socket socket_;
  std::array<std::uint64_t, 32> message_{};
  std::uint64_t checksum_ = 0;
  int received_ = 0;
};

}  // namespace

int main() {
  asio::io_context context(bench::thread_count);
  std::list<End> ends;
  for (int connection = 0; connection < connection_count; ++connection) {
    End& client = ends.emplace_back(context);
    End& server = ends.emplace_back(context);
    asio::local::connect_pair(client.socket(), server.socket());
  }
  for (End& end : ends) end.send();
  bench::on_two_threads([&](int) { return context.run(); });

  std::uint64_t checksum = 0;
  for (const End& end : ends) checksum = bench::mix(checksum, end.checksum());
  bench::print_checksum(checksum);
}
