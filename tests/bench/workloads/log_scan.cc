// Parsing read-shared text: both threads run queries over one web server log.
#include <string>
#include <string_view>

#include "workload.h"

namespace {

constexpr int line_count = 100'000;
constexpr int query_count = 20;

std::string make_log() {
  constexpr std::array paths = {"/", "/index.html", "/api/v1/orders", "/static/app.js", "/login"};
  constexpr std::array statuses = {200, 200, 200, 304, 404, 500};
  bench::Random random(1);
  std::string log;
  for (int line = 0; line < line_count; ++line) {
    log += "10.0." + std::to_string(random.below(256));
    log += '.' + std::to_string(random.below(256)) + " GET ";
    log += paths[random.below(paths.size())];
    log += ' ' + std::to_string(statuses[random.below(statuses.size())]);
    log += ' ' + std::to_string(random.below(100'000)) + '\n';
  }
  return log;
}

std::string_view take_field(std::string_view& text) {
  std::size_t size = 0;
  while (text[size] != ' ' && text[size] != '\n') ++size;
  const std::string_view field = text.substr(0, size);
  text.remove_prefix(size + 1);
  return field;
}

std::uint64_t to_number(std::string_view digits) {
  std::uint64_t number = 0;
  for (const char digit : digits) number = number * 10 + (digit - '0');
  return number;
}

// Bytes sent with this status, grouped by a hash of the client.
std::uint64_t query(std::string_view log, std::uint64_t wanted_status) {
  std::array<std::uint64_t, 256> bytes_by_client{};
  while (!log.empty()) {
    std::uint64_t client = 0;
    for (const char character : take_field(log)) client = bench::mix(client, character);
    const bool is_get = take_field(log) == "GET";
    const bool is_static = take_field(log).starts_with("/static/");
    const std::uint64_t status = to_number(take_field(log));
    const std::uint64_t bytes = to_number(take_field(log));
    if (is_get && !is_static && status == wanted_status) {
      bytes_by_client[client % bytes_by_client.size()] += bytes;
    }
  }
  std::uint64_t checksum = 0;
  for (const std::uint64_t bytes : bytes_by_client) checksum = bench::mix(checksum, bytes);
  return checksum;
}

}  // namespace

int main() {
  const std::string log = make_log();
  bench::print_checksum(bench::on_two_threads([&](int index) {
    constexpr std::array statuses = {200, 304, 404, 500};
    std::uint64_t checksum = 0;
    for (int round = 0; round < query_count; ++round) {
      checksum = bench::mix(checksum, query(log, statuses[(round + index) % statuses.size()]));
    }
    return checksum;
  }));
}
