// Runs of records, with the widest vectors that the processor has. Needs an Entry.
#pragma once

#include <algorithm>
#include <span>
#include <string_view>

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
  std::string_view level = "portable";
};

extern constinit RunFunctions run_functions;

// Names the widest vectors that the engine may use, so that one machine can test each level.
inline constexpr std::string_view vector_level_variable = "HEDDLE_VECTOR_LEVEL";

// Picks the best level that the processor has, up to the one named `cap` unless that is empty. Ends
// the process if there is no level of that name. Until then, the portable functions serve.
void choose_run_functions(std::string_view cap);

// For the checked build: whether the chosen function gives the result of the portable one. Both
// work on copies, since other threads may be changing the records.
bool agrees_on_differences(std::span<const Record> records, std::uint64_t bits);
bool agrees_on_trim(std::span<const Record> column, Record later);

// Up to this many, a call costs more than it saves.
inline constexpr std::size_t few_records = 8;

[[gnu::always_inline]] inline std::uint64_t differences(std::span<const Record> records,
                                                        std::uint64_t bits) {
  HEDDLE_DEBUG_CHECK(records.size() <= few_records || agrees_on_differences(records, bits));
  if (records.size() > few_records) return run_functions.differences(records, bits);
  std::uint64_t all = 0;
  for (const Record& record : records) all |= record.load().bits() ^ bits;
  return all;
}

[[gnu::always_inline]] inline void fill(std::span<Record> records, Record record) {
  if (records.size() > few_records) {
    run_functions.fill(records, record);
  } else {
    for (Record& place : records) place.store(record);
  }
  HEDDLE_DEBUG_CHECK(std::ranges::count(records, record) == std::ssize(records));
}

// The size of `column` is a power of two.
[[gnu::always_inline]] inline Record* trim(std::span<Record> column, Record later) {
  HEDDLE_DEBUG_CHECK(column.size() <= 2 || agrees_on_trim(column, later));
  return column.size() > 2 ? run_functions.trim(column, later) : portable::trim(column, later);
}

}  // namespace heddle::racert
