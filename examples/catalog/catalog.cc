#include "catalog.h"

#include <locale>
#include <mutex>

namespace {

std::string to_lower(std::string text) {
  for (char& letter : text) letter = std::tolower(letter, std::locale());
  return text;
}

}  // namespace

void Catalog::add(const std::string& name) {
  const std::unique_lock lock(mutex_);
  products_.push_back({name});
}

std::vector<std::string> Catalog::search(const std::string& query) {
  const std::string wanted = to_lower(query);
  const std::shared_lock lock(mutex_);
  searches_ += 1;
  std::vector<std::string> found;
  for (const Product& product : products_) {
    if (to_lower(product.name).find(wanted) != std::string::npos) found.push_back(product.name);
  }
  return found;
}

std::size_t Catalog::searches() const {
  const std::shared_lock lock(mutex_);
  return searches_;
}
