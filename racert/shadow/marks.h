// Marks: each task's own records of a tile, for reads and atomic operations that are concurrent
// with those of other tasks. Every such task stays known, and none writes another's cache lines.
//
// A task may add to its marks without the tile's lock, if it has verified, under the lock, that all
// which could race with the access happens before it, and `version` has not changed since.
//
//   reader: stores its mark, fences, checks `version`    writer: changes `version`, scans the marks
//
// So one of the two sees the other. A column is updated from the bottom up and scanned from the top
// down, so a scan never misses a record that is being moved. On a frozen table the reader leaves
// its fence out, and the writer makes up for that with a process barrier, which thaws all tables at
// once.
#pragma once

#include <atomic>
#include <span>

#include "racert/shadow/sites.h"
#include "racert/shadow/tile.h"

namespace heddle::racert {

struct TaskMarks {
  Slot slot;
  std::uint32_t verified_version;
  GranuleMask verified;  // A subset of `marked` whose writes are known, at that version.
  GranuleMask verified_for_writing;  // The same, and their plain reads are known too.
  Record whole_read;
  Columns columns;  // Replaced only by the task itself, under the lock, or by a sweep.
};

// Followed in memory by its entries: open addressing, by slot.
struct MarkTable {
  std::atomic<GranuleMask> marked;        // Reads of these go to the marks; the others have none.
  std::atomic<GranuleMask> plainly_read;  // May have marks of plain reads.
  std::atomic<GranuleMask> atomically_written;
  std::atomic<std::uint32_t> version;
  std::atomic<std::uint32_t> frozen_in;  // A freeze generation, or zero.
  std::uint32_t capacity;
  std::uint32_t count : 31;
  bool partly_overwritten : 1;  // Since the whole tile last was.
  MarkTable* outgrown;          // Readers may still be in it, so it is kept until a sweep.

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

[[gnu::always_inline]] inline GranuleMask marked_granules(const Tile& tile) {
  const MarkTable* table = links_of(tile).marks;
  return table == nullptr ? 0 : table->marked.load();
}

[[gnu::always_inline]] inline bool is_marked(const TileLinks& links, unsigned granule) {
  const MarkTable* table = links.marks;
  return table != nullptr && has_granule(table->marked, granule);
}

// Returns false if the column is too shallow. It then still holds all that is needed.
[[gnu::always_inline]] inline bool add_to_column(Thread& thread, std::span<Record> column,
                                                 Record access) {
  const Record top = column.front().load();
  if (top.has_shape_of(access)) {
    column.front().store(access);
    return true;
  }
  const bool same_stamp = top.has_stamp_of(access) && top.is_plain() && access.is_plain();
  const Record displaced = same_stamp ? Record() : top.without(access);
  if (!sink(column.subspan(1), access, displaced).homeless.empty()) return false;
  column.front().store(same_stamp ? widen<true>(thread, top, access) : access);
  return true;
}

extern constinit std::atomic<std::uint32_t> freeze_generation;

// The reader's fence. Returns false when the thread has made enough of them to pay for a thaw, and
// should take the lock to freeze the table.
[[clang::preserve_most]] bool fence_after_mark(Thread& thread);

inline void note_recent_marks(Thread& thread, Address address, const TaskMarks& own) {
  thread.recent_marks.put(address, key_for(thread.task->stamp), own.columns.bits());
}

// Records a read or an atomic operation without the lock, or returns false.
[[gnu::always_inline]] inline bool try_mark(Thread& thread, MarkTable& table, Address address,
                                            Record access) {
  TaskMarks* own = table.find(thread.task->slot);
  if (own == nullptr || own->columns.empty()) return false;
  note_recent_marks(thread, address, *own);
  const std::span<Record> column = own->columns[granule_of(address)];
  if (column.front().load().covers(access)) return true;
  const std::uint32_t version = own->verified_version;
  if (table.version != version) return false;
  GranuleMask allowed = own->verified;
  if (access.is_plain()) {
    allowed &= table.plainly_read & ~table.atomically_written;
  } else if (access.modified() != 0) {
    allowed = own->verified_for_writing & table.atomically_written & ~table.plainly_read;
  }
  if (!has_granule(allowed, granule_of(address)) || !add_to_column(thread, column, access)) {
    return false;
  }
  base::compiler_barrier();
  if (table.frozen_in != freeze_generation && !fence_after_mark(thread)) return false;
  return table.version == version;
}

// ---- With the tile locked -----------------------------------------------------------------------

MarkTable& mark_table(Thread& thread, Tile& tile);

// Creates the entry if need be, and drops what it has verified if that is out of date.
TaskMarks& own_marks(Thread& thread, Tile& tile);

void add_mark(Thread& thread, TaskMarks& own, Address address, Record access);

// Ends every task's right to add marks without the lock, and makes all that they added visible.
void invalidate(MarkTable& table);

void freeze_if_affordable(Thread& thread, MarkTable& table);

// ---- With the world stopped ---------------------------------------------------------------------

// Frees entries that hold no record. Returns the bytes that stay in use.
std::size_t compact_marks(Tile& tile, base::ArenaCache& arena);
void set_mark_bytes(std::size_t bytes);

}  // namespace heddle::racert
