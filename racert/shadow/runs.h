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

}  // namespace portable

struct RunFunctions {
  decltype(&portable::differences) differences = portable::differences;
  decltype(&portable::fill) fill = portable::fill;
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

}  // namespace heddle::racert
