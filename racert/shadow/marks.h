// Marks: each task's own records of a tile, for reads and atomic operations that are concurrent
// with those of other tasks. Every such task stays known, and none writes another's cache lines.
//
// A task may add to its marks without the tile's lock, if it has verified, under the lock, that all
// which could race with the access happens before it, and `version` has not changed since.
//
//   reader: stores its mark, fences, checks `version`    writer: changes `version`, scans the marks
//
// So one of the two sees the other. A record sinks before the latest is replaced, and a scan begins
// with the latest, so it never misses a record that is being moved. On a frozen table the reader
// leaves its fence out, and the writer makes up for that with a process barrier, which thaws all
// tables at once.
//
// A task's marks are added only by that task, and dropped by a writer that holds the lock. The
// table changes only under the lock. A reader that finds `version` changed does the whole access
// again under the lock, where it meets the write. Its stores may have undone some of the writer's
// drops, which only keeps records that are true but needless.
//
// Data is often read by all in one phase, and written in the next. A writer that knows every mark
// of a tile *seals* them: no granule stays marked, and the tile's whole read becomes a record that
// only says when. A later write that knows the seal knows the marks, and anything else wakes them.
#pragma once

#include <atomic>
#include <span>

#include "racert/shadow/contention.h"
#include "racert/shadow/tile.h"
#include "racert/sites/sites.h"

namespace heddle::racert {

// Only a sweep frees or moves these.
struct alignas(base::cache_line_size) Marks {
  Slot slot;
  std::uint32_t verified_version;
  MarkTable* table;                  // Of the tile, as of that version.
  GranuleMask verified;              // Marked granules whose writes are known, at that version.
  GranuleMask verified_for_writing;  // The same, and their plain reads are known too.
  Columns older;                     // Replaced only by the task itself, under the lock.

  alignas(base::cache_line_size) std::array<Record, granules_per_tile> latest;
};

struct TaskMarks {
  Slot slot;
  Record whole_read;
  Marks* marks;  // Null until the task marks single granules.
};

// Followed in memory by its entries: open addressing, by slot.
struct MarkTable {
  std::atomic<GranuleMask> plainly_read;  // May have marks of plain reads.
  std::atomic<GranuleMask> atomically_written;
  std::atomic<std::uint32_t> version;
  std::atomic<std::uint32_t> frozen_in;  // A freeze generation, or zero.
  std::uint32_t capacity;
  std::uint32_t count;
  GranuleMask unordered;    // Marked since their older records may not happen before their word.
  bool partly_overwritten;  // Since the whole tile last was.
  bool seals_in_vain;
  std::uint8_t writes_in_a_row;  // With no mark added.
  MarkTable* outgrown;           // Readers may still be in it, so it is kept until a sweep.

  [[nodiscard]] std::span<TaskMarks> entries() {
    return {reinterpret_cast<TaskMarks*>(this + 1), capacity};
  }

  [[gnu::always_inline]] TaskMarks* find(Slot slot) {
    for (std::uint32_t probe = 0; probe < capacity; probe++) {
      TaskMarks& entry = entries()[(raw(slot) + probe) & (capacity - 1)];
      if (entry.slot == slot) [[likely]] {
        return &entry;
      }
      if (entry.slot == Slot::none) break;
    }
    return nullptr;
  }
};

inline void check_mark(const Marks& marks, Record mark) {
  check_record(mark);
  HEDDLE_DEBUG_CHECK(mark.empty() || (slot_of(mark.stamp()) == marks.slot && mark.written() == 0));
}

// Returns false if the column is too shallow. The marks then still hold all that is needed.
[[gnu::always_inline]] inline bool try_put_mark(Thread& thread, Marks& marks, unsigned granule,
                                                Record access) {
  const Record top = marks.latest[granule].load();
  check_mark(marks, top);
  check_mark(marks, access);
  HEDDLE_DEBUG_CHECK(top.stamp() <= access.stamp());
  if (top.is_continued_by(access)) {
    access = widen(thread, top, access);
  } else if (!top.has_shape_of(access) && !top.empty() && !top.without(access).empty()) {
    if (!try_sink(marks.older[granule], top, access)) return false;
  }
  marks.latest[granule].store(access);
  return true;
}

extern constinit std::atomic<std::uint32_t> freeze_generation asm("heddle_freeze_generation");

// A process barrier takes as long as a few thousand fences.
inline constexpr std::uint32_t fences_before_freezing = 1 << 14;

// The reader's fence. Returns false when the thread has made enough of them to pay for a thaw, and
// should take the lock to freeze the table.
[[clang::preserve_most]] bool fence_after_mark(Thread& thread);

// The running task's marks for the tile of `address`, or null.
[[gnu::always_inline]] inline Marks* find_own_marks(Thread& thread, Address address) {
  const Slot slot = thread.task->slot;
  if (Marks* recent = thread.recent_marks.find(address);
      recent != nullptr && recent->slot == slot) {
    return recent;
  }
  MarkTable* const table = links_of(address).marks;
  const TaskMarks* const own = table == nullptr ? nullptr : table->find(slot);
  if (own == nullptr || own->marks == nullptr) return nullptr;
  thread.recent_marks.put(address, *own->marks);
  return own->marks;
}

// Records a read or an atomic operation in the task's own marks without the lock, or returns false.
[[gnu::always_inline]] inline bool try_mark(Thread& thread, Marks& own, unsigned granule,
                                            Record access) {
  const MarkTable& table = *own.table;
  GranuleMask allowed = own.verified;
  if (access.is_plain()) {
    allowed &= table.plainly_read & ~table.atomically_written;
  } else if (access.modified() != 0) {
    allowed = own.verified_for_writing & table.atomically_written & ~table.plainly_read;
  }
  if (!has_granule(allowed, granule) || table.version != own.verified_version) return false;
  if (!try_put_mark(thread, own, granule, access)) return false;
  base::compiler_barrier();
  if (table.frozen_in != freeze_generation && !fence_after_mark(thread)) return false;
  return table.version == own.verified_version;
}

// ---- With the tile locked -----------------------------------------------------------------------

MarkTable& mark_table(Thread& thread, Tile& tile);

// These create what is missing. The second drops what the task has verified if that is out of date.
TaskMarks& entry_of(Thread& thread, Tile& tile, Slot slot);
Marks& own_marks(Thread& thread, Tile& tile);

void add_mark(Thread& thread, Marks& own, unsigned granule, Record access);

// Ends every task's right to add marks without the lock, and makes all that they added visible.
void invalidate(MarkTable& table);

// After the running task has written to a marked granule.
void seal_marks_if_due(Thread& thread, Tile& tile);

void break_seal(Tile& tile);

inline void wake_marks(Tile& tile) {
  if (tile.whole_read.is_seal()) [[unlikely]] {
    break_seal(tile);
  }
}

void freeze_if_affordable(Thread& thread, MarkTable& table);

// ---- With the world stopped ---------------------------------------------------------------------

// Frees entries that hold no record. Returns the bytes that stay in use.
std::size_t compact_marks(Tile& tile, base::ArenaCache& arena);
void set_mark_bytes(std::size_t bytes);

}  // namespace heddle::racert
