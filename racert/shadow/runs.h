// Runs of records, with the widest vectors that the processor has. Needs an Entry.
#pragma once

#include <span>

#include "racert/shadow/record.h"

namespace heddle::racert {

namespace portable {

// The bits in which any of the records differs from `bits`.
[[gnu::always_inline]] inline std::uint64_t differences(std::span<const Record> records,
                                                        std::uint64_t bits) {
  std::uint64_t all = 0;
  for (const Record record : records) all |= record.bits() ^ bits;
  return all;
}

[[gnu::always_inline]] inline void fill(std::span<Record> records, Record record) {
  for (Record& place : records) place = record;
}

// Drops what the plain record `later` makes needless of the plain records, and returns a gap or
// null.
[[gnu::always_inline]] inline Record* trim(std::span<Record> column, Record later) {
  Record* gap = nullptr;
  for (Record& place : column) {
    const Record old = place.load();
    // Only a record that is neither plain nor empty takes the branch.
    if (static_cast<int>(old.is_plain()) + static_cast<int>(old.empty()) == 0) continue;
    const Record rest = old.plain_without(later);
    place.store(rest);
    gap = __builtin_unpredictable(rest.empty()) ? &place : gap;
  }
  return gap;
}

}  // namespace portable

struct RunFunctions {
  decltype(&portable::differences) differences = portable::differences;
  decltype(&portable::fill) fill = portable::fill;
  decltype(&portable::trim) trim = portable::trim;
};

extern constinit RunFunctions run_functions;

// Until this is called, the portable functions serve.
void choose_run_functions();

// Up to this many, a call costs more than it saves.
inline constexpr std::size_t few_records = 8;

[[gnu::always_inline]] inline std::uint64_t differences(std::span<const Record> records,
                                                        std::uint64_t bits) {
  if (records.size() > few_records) return run_functions.differences(records, bits);
  std::uint64_t all = 0;
  for (const Record& record : records) all |= record.load().bits() ^ bits;
  return all;
}

[[gnu::always_inline]] inline void fill(std::span<Record> records, Record record) {
  if (records.size() > few_records) return run_functions.fill(records, record);
  for (Record& place : records) place.store(record);
}

// The size of `column` is a power of two.
[[gnu::always_inline]] inline Record* trim(std::span<Record> column, Record later) {
  return column.size() > 2 ? run_functions.trim(column, later) : portable::trim(column, later);
}

}  // namespace heddle::racert
