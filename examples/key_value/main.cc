// A key-value service over HTTP: GET, PUT and DELETE /KEY. SIGINT or SIGTERM shuts it down.
//
//   heddle-c++ -std=c++20 -O2 -g examples/key_value/*.cc -lhttp_parser -o key_value
//   ./key_value [--backup] [ADDRESS [REQUEST_TIMEOUT_MS]]     (127.0.0.1:8080 and 10000 by default)
//
// --backup plants a fault that makes a few requests slow. docs/tracing.md shows how to find it.
#include <heddle/trace.h>
#include <sys/resource.h>
#include <unistd.h>

#include <charconv>
#include <csignal>
#include <iostream>

#include "server.h"
#include "store.h"

namespace {

Response handle(Store& store, Request request) {
  const std::string& key = request.target;
  if (request.method == "PUT") return {store.put(key, std::move(request.body)) ? 201 : 200, ""};
  if (request.method == "DELETE") return {store.erase(key) ? 200 : 404, ""};
  if (request.method != "GET" && request.method != "HEAD")
    return {501, "Use GET, PUT or DELETE.\n"};
  std::optional<std::string> value = store.get(key);
  return value ? Response{200, std::move(*value)} : Response{404, ""};
}

// Stands in for a write and an fsync.
void write_to_slow_disk(const Store::Values& /*values*/) { usleep(20'000); }

void back_up(const heddle::Context& context, Store& store) {
  using namespace std::chrono_literals;
  while (!context.error()) {
    heddle::sleep(250ms);
    const heddle::trace::Region region(context, "backup");
    store.save_shards(write_to_slow_disk);
  }
}

void allow_many_connections() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

void run(std::string_view address, Limits limits, bool backs_up) {
  // The scheduler's threads inherit the mask, so the signals come only to sigwait().
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  allow_many_connections();

  const heddle::net::Listener listener = heddle::net::listen(heddle::net::Network::tcp, address);
  std::cout << "Listening on http://" << listener.local_address().to_string() << '\n' << std::flush;
  Store store;
  Server server([&](Request request) { return handle(store, std::move(request)); }, limits);
  heddle::TaskGroup tasks;
  tasks.go([&](const heddle::Context& context) { server.serve(context, listener); });
  if (backs_up) tasks.go([&](const heddle::Context& context) { back_up(context, store); });

  int received = 0;
  sigwait(&signals, &received);
  tasks.cancel();
  tasks.wait();
  std::cout << "Shut down\n";
}

bool parse_milliseconds(std::string_view text, std::chrono::milliseconds& time) {
  int count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  time = std::chrono::milliseconds(count);
  return error == std::errc() && end == text.data() + text.size() && count > 0;
}

}  // namespace

int main(int count, char** arguments) {
  const bool backs_up = count > 1 && std::string_view(arguments[1]) == "--backup";
  if (backs_up) {
    count--;
    arguments++;
  }
  Limits limits;
  if (count > 3 || (count == 3 && !parse_milliseconds(arguments[2], limits.request))) {
    std::cerr << "usage: key_value [--backup] [ADDRESS [REQUEST_TIMEOUT_MS]]\n";
    return 2;
  }
  try {
    run(count > 1 ? arguments[1] : "127.0.0.1:8080", limits, backs_up);
  } catch (const std::system_error& error) {
    std::cerr << "key_value: " << error.what() << '\n';
    return 1;
  }
}
