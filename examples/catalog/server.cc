// usage: server PRODUCTS
//
// Loads a file with one product on each line. A pool of threads then answers the queries on
// standard input, one on each line, until the input ends.
#include <fstream>
#include <iostream>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "catalog.h"

namespace {

constexpr int worker_count = 4;

std::mutex input_mutex;
std::mutex output_mutex;

bool read_query(std::string& query) {
  const std::lock_guard lock(input_mutex);
  return static_cast<bool>(std::getline(std::cin, query));
}

void write_answer(const std::string& query, const std::vector<std::string>& names) {
  const std::lock_guard lock(output_mutex);
  std::cout << query << ": " << names.size() << " found\n";
  for (const std::string& name : names) std::cout << "  " << name << '\n';
}

void serve(Catalog* catalog) {
  for (std::string query; read_query(query);) write_answer(query, catalog->search(query));
}

}  // namespace

int main(int argc, char** argv) {
  std::ifstream products(argc == 2 ? argv[1] : "");
  if (!products) {
    std::cerr << "usage: server PRODUCTS, where PRODUCTS is a readable file\n";
    return 2;
  }
  Catalog catalog;
  for (std::string name; std::getline(products, name);) catalog.add(name);

  std::cin.tie(nullptr);  // Reading must not flush std::cout, which has its own lock.
  std::vector<std::thread> workers(worker_count);
  for (std::thread& worker : workers) worker = std::thread(serve, &catalog);
  for (std::thread& worker : workers) worker.join();
  std::cerr << "answered " << catalog.searches() << " queries\n";
}
