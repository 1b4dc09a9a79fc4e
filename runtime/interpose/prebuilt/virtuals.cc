// The table changes only under the loader's lock, and is read without it. A row is complete before
// its entry holds the stand-in, so whoever has called the stand-in finds the row. Rows are never
// removed. If a library is unloaded and another takes its place, the new entry is replaced again,
// and that overwrites the row.
#include "runtime/interpose/prebuilt/virtuals.h"

#include <array>

#include "base/fatal.h"
#include "base/hash.h"
#include "runtime/interpose/core/loaded_libraries.h"
#include "runtime/interpose/prebuilt/patching.h"

namespace heddle::runtime {
namespace {

struct Row {
  std::atomic<void**> entry;
  std::atomic<void*> real;
  std::atomic<void*> stand_in;
};

constexpr std::size_t most_rows = 1 << 16;

constinit std::array<Row, 2 * most_rows> rows{};
constinit std::size_t row_count = 0;

// The entry's row, or else a free one.
Row& row_for(void** entry) {
  for (std::size_t index = base::mix(raw(address_of(entry)), 0);; index++) {
    Row& row = rows[index % rows.size()];
    if (void** const taken_by = row.entry; taken_by == entry || taken_by == nullptr) return row;
  }
}

bool replace_in(const dl_phdr_info& library, void** entry, void* stand_in) {
  if (*entry == stand_in) return true;
  Row& row = row_for(entry);
  if (row.entry == nullptr && ++row_count > most_rows) {
    base::fatal("the program passes more than ", most_rows,
                " different virtual functions to its libraries, which is the limit.");
  }
  row.real = *entry;
  row.stand_in = stand_in;
  row.entry = entry;
  return overwrite_pointer(library, entry, stand_in);
}

}  // namespace

void replace_virtual(void** entry, void* stand_in) {
  bool is_replaced = false;
  for_each_library([&](const dl_phdr_info& library) {
    if (extent_of(library).contains(address_of(entry))) {
      is_replaced = replace_in(library, entry, stand_in);
    }
  });
  static constinit std::atomic<bool> has_warned = false;
  if (is_replaced || has_warned.exchange(true)) return;
  base::warn("cannot change the virtual table at ", address_of(entry),
             " to observe a library's callbacks, so reports may be false. Allow mprotect on the "
             "program and its libraries.");
}

void* real_virtual(void** entry) {
  void* const function = std::atomic_ref(*entry);
  const Row& row = row_for(entry);
  return row.entry == entry && row.stand_in == function ? row.real.load() : function;
}

}  // namespace heddle::runtime
