// Marks: each task's own records of the shared granules of a tile. Every task that has used such a
// granule stays known, and none writes another's cache lines to say so.
//
// A task adds to its marks without a lock if the granule's gate admits the access. It then fences
// and asks whether the word is settled, so a writer cannot pass it unseen: see line.h. A record
// sinks before the latest is replaced, and a scan begins with the latest, so it never misses a
// record that is being moved.
//
// Scans, and every other change, need the tile's lock and the line. They drop marks by
// compare-and-exchange, which cannot wipe out a newer one. The task's own stores may undo such a
// drop, which only keeps a record that is true but needless.
//
// Marks outlive the sharing of their granule, as long as no write has made them needless.
#pragma once

#include <atomic>
#include <span>

#include "racert/shadow/succession.h"

namespace heddle::racert {

// Only a sweep frees or moves these.
struct alignas(base::cache_line_size) Marks {
  std::array<Record, granules_per_tile> latest;
  Slot slot;
  Columns older;  // Replaced only by the task itself, under the lock.
};

struct TaskMarks {
  Slot slot;
  Record whole_read;          // A summary.
  std::atomic<Marks*> marks;  // Null until the task marks single granules.
};

// Followed in memory by its entries: open addressing, by slot.
struct MarkTable {
  std::atomic<GranuleMask> marked;  // The others have no marks, and are not shared.
  GranuleMask not_only_read;        // The marks of the others write nothing.
  bool has_whole_reads;
  std::uint32_t capacity;
  std::uint32_t count;
  MarkTable* outgrown;  // Readers may still be in it, so it is kept until a sweep.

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

inline GranuleMask marked_in(const TileLinks& links) {
  const MarkTable* const table = links.marks;
  return table == nullptr ? 0 : table->marked.load();
}

inline void check_mark(const Marks& marks, Record mark) {
  check_record(mark);
  HEDDLE_DEBUG_CHECK(mark.empty() || slot_of(mark.stamp()) == marks.slot);
}

// Whether the task's `access` to a granule with this word can race with nothing so far.
[[gnu::always_inline]] inline bool admits(const Task& task, Word top, Record access) {
  return top.is_shared() && top.gate().has_room_for(access) && task.clock.knows(top.stamp());
}

[[clang::preserve_most]] bool try_sink_mark(Record& latest, Record access,
                                            Marks& marks) asm("heddle_try_sink_mark");

// Returns false if the column is too shallow. The marks then still hold all that is needed.
[[gnu::always_inline]] inline bool try_put_mark(Thread& thread, Marks& marks, unsigned granule,
                                                Record access) {
  const Record top = marks.latest[granule].load();
  check_mark(marks, top);
  check_mark(marks, access);
  HEDDLE_DEBUG_CHECK(top.stamp() <= access.stamp());
  if (top.is_continued_by(access)) {
    access = widen(thread, top, access);
  } else if (!top.empty() && outlasts(top, access) &&
             !try_sink_mark(marks.latest[granule], access, marks)) {
    return false;
  }
  marks.latest[granule].store(access);
  return true;
}

[[clang::preserve_most]] Marks* look_up_own_marks(Thread& thread, Address address);

// The running task's marks for the tile of `address`, or null.
[[gnu::always_inline]] inline Marks* find_own_marks(Thread& thread, Address address) {
  Marks* const recent = thread.recent_marks.find(address);
  if (recent != nullptr && recent->slot == thread.task->slot) [[likely]] {
    return recent;
  }
  return look_up_own_marks(thread, address);
}

// ---- With the tile locked -----------------------------------------------------------------------

// These create what is missing.
MarkTable& mark_table(Thread& thread, Tile& tile);
TaskMarks& entry_of(Thread& thread, Tile& tile, Slot slot);
Marks& marks_of(Thread& thread, Tile& tile, Slot slot);

// For an access of the running task.
void add_mark(Thread& thread, Tile& tile, unsigned granule, Record access);

// Drops what `write` makes needless. The granules stay marked.
void trim_marks(MarkTable& table, GranuleMask granules, Record write);

// Drops every mark of the granules, which must stop being shared before their lines are let go.
void clear_marks(MarkTable& table, GranuleMask granules);

void clear_whole_reads(MarkTable& table);

// ---- With the world stopped ---------------------------------------------------------------------

// Frees entries that hold no record. Returns the bytes that stay in use.
std::size_t compact_marks(Tile& tile, bool has_shared_granules, base::ArenaCache& arena);
void set_mark_bytes(std::size_t bytes);

}  // namespace heddle::racert
