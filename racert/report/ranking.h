// The table with which many findings end. A process and `heddle test` both print it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

namespace heddle::racert {

// Each entry has a `subject` and a `count`, and the largest comes first.
template <class Entry, class Write>
void write_ranking(std::span<const Entry> entries, Write write) {
  constexpr std::size_t fewest_findings = 4;
  constexpr std::size_t most_rows = 20;
  std::size_t total = 0;
  for (const Entry& entry : entries) total += entry.count;
  if (total < fewest_findings) return;
  write("Findings by variable or allocation site:\n");
  for (const Entry& entry : entries.first(std::min(entries.size(), most_rows))) {
    for (std::size_t limit = 10'000; limit > entry.count; limit /= 10) write(' ');
    write(entry.count, "  ", entry.subject, '\n');
    total -= entry.count;
  }
  if (total > 0) write("  and ", total, " more\n");
}

}  // namespace heddle::racert
