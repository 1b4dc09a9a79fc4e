#include <sys/socket.h>
#include <unistd.h>

#include <filesystem>

#include "tests/runtime/goroutines/fixture.h"

namespace heddle::net {
namespace {

std::string read_to_end(const Conn& connection) {
  std::string all;
  std::array<char, 3000> buffer{};
  while (const std::size_t size = connection.read(buffer)) all.append(buffer.data(), size);
  return all;
}

std::error_code error_of_read(const Conn& connection) {
  std::array<char, 1> byte{};
  std::error_code error;
  EXPECT_EQ(connection.read(byte, error), error ? 0 : 1);
  return error;
}

void echo_until_closed(const Listener& listener) {
  std::error_code error;
  while (const Conn connection = listener.accept(error)) {
    go([connection] {
      std::array<char, 5000> buffer{};
      while (const std::size_t size = connection.read(buffer)) {
        connection.write({buffer.data(), size});
      }
    });
  }
  EXPECT_EQ(error, std::errc::bad_file_descriptor);
}

void check_echo(Network network, const Listener& listener, const std::string& address) {
  WaitGroup server;
  server.go(echo_until_closed, listener);
  TaskGroup clients;
  for (int client = 0; client < 10; client++) {
    clients.go([&, client] {
      std::string message(client == 0 ? 4'000'000 : client, 0);
      for (std::size_t at = 0; at < message.size(); at++) message[at] = static_cast<char>(at % 251);
      const Conn connection = dial(network, address);
      clients.go([=] {
        connection.write(message);
        connection.close_write();
      });
      EXPECT_TRUE(read_to_end(connection) == message);
    });
  }
  clients.wait();
  listener.close();
  server.wait();
}

TEST_P(Goroutines, TcpEchoesByName) {
  const Listener listener = listen(Network::tcp, "127.0.0.1:0");
  const std::string port = std::to_string(listener.local_address().port());
  EXPECT_EQ(listener.local_address().to_string(), "127.0.0.1:" + port);
  check_echo(Network::tcp, listener, "localhost:" + port);
}

TEST_P(Goroutines, UnixSocketsEcho) {
  const std::string name = "heddle-test-" + std::to_string(getpid());
  for (const std::string& address : {"@" + name, testing::TempDir() + name}) {
    const Listener listener = listen(Network::unix_stream, address);
    EXPECT_EQ(listener.local_address().to_string(), address);
    check_echo(Network::unix_stream, listener, address);
    EXPECT_FALSE(std::filesystem::exists(address));
  }
}

TEST_P(Goroutines, DatagramsKeepTheirBoundsAndSenders) {
  const Conn server = listen_packet(Network::udp, "127.0.0.1:0");
  const Conn client = dial(Network::udp, server.local_address().to_string());
  go([=] {
    for (int round = 0; round < 2; round++) {
      std::array<char, 100> buffer{};
      Address sender;
      const std::size_t size = server.read_from(buffer, sender);
      EXPECT_EQ(sender, client.local_address());
      server.write_to(std::to_string(size), sender);
    }
  });
  client.write("abc");
  client.write("");
  for (const char expected : {'3', '0'}) {
    std::array<char, 100> buffer{};
    EXPECT_EQ(client.read(buffer), 1);
    EXPECT_EQ(buffer[0], expected);
  }
}

TEST_P(Goroutines, WritesToAPipeAreWholeAndRaiseNoSignal) {
  auto [reader, writer] = pipe();
  for (const char letter : {'a', 'b'}) {
    go([writer, letter] { writer.write(std::string(300'000, letter)); });
  }
  writer = {};
  const std::string all = read_to_end(reader);
  ASSERT_EQ(all.size(), 600'000);
  EXPECT_EQ(all.find_first_not_of(all.front()), 300'000);

  for (const auto& [closed, open] : {pipe(), socket_pair()}) {
    closed.close();
    std::error_code error;
    open.write("x", error);
    EXPECT_EQ(error, std::errc::broken_pipe);
  }
}

TEST_P(Goroutines, DeadlinesReachBlockedCallers) {
  const auto [near, far] = socket_pair();
  near.set_read_deadline(Clock::now() + 1h);
  go([near] {
    sleep(1ms);
    near.set_read_deadline(Clock::now() + 1ms);
  });
  EXPECT_EQ(error_of_read(near), std::errc::timed_out);
  far.write("x");
  EXPECT_EQ(error_of_read(near), std::errc::timed_out);
  near.set_deadline(no_deadline);
  EXPECT_FALSE(error_of_read(near));

  in_goroutine([&] {
    near.set_write_deadline(Clock::now() + 5ms);
    std::error_code error;
    EXPECT_LT(near.write(std::string(10'000'000, 'x'), error), 10'000'000);
    EXPECT_EQ(error, std::errc::timed_out);
  });
}

TEST_P(Goroutines, CloseWakesBlockedCallers) {
  const auto [near, far] = socket_pair();
  WaitGroup group;
  for (int index = 0; index < 3; index++) {
    group.go([&] { EXPECT_EQ(error_of_read(near), std::errc::bad_file_descriptor); });
    group.go([&] { EXPECT_THROW(near.write(std::string(1'000'000, 'x')), std::system_error); });
  }
  sleep(2ms);
  near.close();
  group.wait();
  EXPECT_EQ(near.native_handle(), -1);
  EXPECT_EQ(error_of_read(Conn()), std::errc::bad_file_descriptor);
}

TEST_P(Goroutines, ContextEndsADial) {
  // With a full backlog, the kernel does not answer.
  const Listener listener = listen(Network::tcp, "127.0.0.1:0");
  ASSERT_EQ(::listen(listener.native_handle(), 0), 0);
  const std::string address = listener.local_address().to_string();
  std::vector<Conn> queued;
  std::error_code error;
  while (!error)
    queued.push_back(dial(with_timeout({}, 10ms).context, Network::tcp, address, error));
  EXPECT_EQ(error, std::errc::timed_out);

  const auto [context, cancel] = with_cancel({});
  after_func(1ms, cancel);
  while (const Conn connection = dial(context, Network::tcp, address, error)) {
    queued.push_back(connection);
  }
  EXPECT_EQ(error, std::errc::operation_canceled);
}

TEST(Net, NamesWhatFailed) {
  std::error_code error;
  for (const char* text : {"", "127.0.0.1", "127.0.0.1:", "127.0.0.1:65536", "::1:80", "[::1:80"}) {
    EXPECT_EQ(resolve(Network::tcp, text, error), Address());
    EXPECT_EQ(error, std::errc::invalid_argument) << text;
  }
  EXPECT_EQ(resolve(Network::udp, "[::1]:53").to_string(), "[::1]:53");
  EXPECT_FALSE(listen(Network::unix_stream, std::string(200, 'x'), error));
  EXPECT_EQ(error, std::errc::filename_too_long);
  EXPECT_FALSE(adopt(-1, error));

  const Listener listener = listen(Network::tcp, "127.0.0.1:0");
  const std::string address = listener.local_address().to_string();
  EXPECT_FALSE(listen(Network::tcp, address, error));
  EXPECT_EQ(error, std::errc::address_in_use);
  listener.close();
  try {
    ADD_FAILURE() << dial(Network::tcp, address).remote_address().to_string();
  } catch (const std::system_error& failure) {
    EXPECT_EQ(failure.what(), "dial " + address + ": Connection refused");
  }
}

}  // namespace
}  // namespace heddle::net
