// usage: catalog_test TEST
#include "catalog.h"

#include <array>
#include <string_view>
#include <thread>

namespace {

bool ignores_case(Catalog& catalog) {
  return catalog.search("LAMP") == std::vector<std::string>{"Desk Lamp"};
}

void shopper(Catalog* catalog, std::size_t* found) { *found = catalog->search("desk").size(); }

bool concurrent_searches(Catalog& catalog) {
  std::array<std::size_t, 2> found{};
  std::vector<std::thread> shoppers;
  shoppers.reserve(found.size());
  for (std::size_t& count : found) shoppers.emplace_back(shopper, &catalog, &count);
  for (std::thread& each : shoppers) each.join();
  return found[0] == 2 && found[1] == 2;
}

}  // namespace

int main(int argc, char** argv) {
  Catalog catalog;
  catalog.add("Desk Lamp");
  catalog.add("Oak Desk");
  const std::string_view test = argc == 2 ? argv[1] : "";
  if (test == "ignores_case") return ignores_case(catalog) ? 0 : 1;
  if (test == "concurrent_searches") return concurrent_searches(catalog) ? 0 : 1;
  return 2;
}
