// nlohmann-json: both threads parse one shared document, edit their copy and write it out.
#include <nlohmann/json.hpp>

#include "workload.h"

namespace {

constexpr int order_count = 4000;
constexpr int round_count = 6;

std::string make_document() {
  bench::Random random(1);
  nlohmann::json orders;
  for (int id = 0; id < order_count; ++id) {
    nlohmann::json order = {{"id", id}, {"paid", id % 3 != 0}};
    order["customer"] = "Customer number " + std::to_string(random.below(500));
    for (int item = 0; item < 3; ++item) {
      order["items"].push_back(
          {{"quantity", random.below(9)}, {"price", random.below(9999) / 4.0}});
    }
    orders.push_back(std::move(order));
  }
  return orders.dump(2);
}

std::uint64_t add_totals(const std::string& document) {
  nlohmann::json orders = nlohmann::json::parse(document);
  for (nlohmann::json& order : orders) {
    double total = 0;
    for (const nlohmann::json& item : order["items"]) {
      total += item["quantity"].get<int>() * item["price"].get<double>();
    }
    order["total"] = total;
  }
  return std::hash<std::string>()(orders.dump());
}

}  // namespace

int main() {
  const std::string document = make_document();
  bench::print_checksum(bench::on_two_threads([&](int) {
    std::uint64_t checksum = 0;
    for (int round = 0; round < round_count; ++round) checksum += add_totals(document);
    return checksum;
  }));
}
