#include "racert/shadow/runs.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/fatal.h"

namespace heddle::racert {
namespace {

class Copy {
 public:
  explicit Copy(std::span<const Record> records) : size_(records.size()) {
    HEDDLE_CHECK(size_ <= storage_.size());
    std::ranges::transform(records, storage_.begin(), &Record::load);
  }

  [[nodiscard]] std::span<Record> records() { return {storage_.data(), size_}; }

 private:
  std::array<Record, 128> storage_;  // The deepest column, which is longer than a tile's words.
  std::size_t size_;
};

}  // namespace

constinit RunFunctions run_functions;

bool agrees_on_differences(std::span<const Record> records, std::uint64_t bits) {
  Copy copy(records);
  return run_functions.differences(copy.records(), bits) ==
         portable::differences(copy.records(), bits);
}

// Any gap will do.
bool agrees_on_trim(std::span<const Record> column, Record later) {
  if (!std::has_single_bit(column.size())) return false;
  Copy actual(column);
  Copy expected = actual;
  const Record* const gap = run_functions.trim(actual.records(), later);
  const bool has_gap = portable::trim(expected.records(), later) != nullptr;
  return (gap == nullptr ? !has_gap : gap->empty()) &&
         std::ranges::equal(actual.records(), expected.records());
}

}  // namespace heddle::racert
