// The products of a shop, which many threads search at once.
#pragma once

#include <cstddef>
#include <shared_mutex>
#include <string>
#include <vector>

class Catalog {
 public:
  void add(const std::string& name);

  // Returns the names that contain `query`, in upper or lower case.
  std::vector<std::string> search(const std::string& query);

  // How many searches there have been, for the shop's dashboard.
  [[nodiscard]] std::size_t searches() const;

 private:
  struct Product {
    std::string name;
  };

  mutable std::shared_mutex mutex_;
  std::vector<Product> products_;
  std::size_t searches_ = 0;
};
