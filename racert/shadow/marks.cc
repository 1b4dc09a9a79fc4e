#include "racert/shadow/marks.h"

#include <algorithm>

#include "racert/state/pacing.h"

namespace heddle::racert {
namespace {

constexpr std::uint32_t first_capacity = 2;

constinit std::atomic<std::size_t> mark_bytes = 0;

std::size_t size_for(std::uint32_t capacity) {
  return round_up(sizeof(MarkTable) + (capacity * sizeof(TaskMarks)), base::cache_line_size);
}

bool has_room_for(std::uint32_t count, std::uint32_t capacity) {
  return count <= (capacity <= 4 ? capacity : capacity / 2);
}

MarkTable* new_table(std::uint32_t capacity) {
  auto* table = new (base::allocate(size_for(capacity))) MarkTable{};
  table->capacity = capacity;
  return table;
}

void free_tables(MarkTable* table) {
  while (table != nullptr) {
    MarkTable* const next = table->outgrown;
    base::deallocate(table, size_for(table->capacity));
    table = next;
  }
}

TaskMarks& insert(MarkTable& table, Slot slot) {
  HEDDLE_DEBUG_CHECK(table.count < table.capacity && table.find(slot) == nullptr);
  std::uint32_t index = raw(slot);
  while (table.entries()[index & (table.capacity - 1)].slot != Slot::none) index++;
  table.count++;
  TaskMarks& entry = table.entries()[index & (table.capacity - 1)];
  entry.slot = slot;
  return entry;
}

MarkTable* copy_table(MarkTable& old, std::uint32_t capacity) {
  MarkTable* table = new_table(capacity);
  table->marked = old.marked.load();
  table->not_only_read = old.not_only_read;
  table->has_whole_reads = old.has_whole_reads;
  for (const TaskMarks& entry : old.entries()) {
    if (entry.slot == Slot::none) continue;
    TaskMarks& copy = insert(*table, entry.slot);
    copy.whole_read = entry.whole_read;
    // The table is not shared until it is linked in, which orders this.
    copy.marks.store(entry.marks, std::memory_order_relaxed);
  }
  return table;
}

void note_growth(Thread& thread, std::size_t bytes) {
  note_usage(thread, Resource::mark_bytes, mark_bytes += bytes);
}

MarkTable& table_with_room(Thread& thread, Tile& tile) {
  HEDDLE_DEBUG_CHECK(holds(tile));
  MarkTable* const old = links_of(tile).marks;
  if (old != nullptr && has_room_for(old->count + 1, old->capacity)) return *old;
  MarkTable* table = nullptr;
  if (old == nullptr) {
    table = new_table(first_capacity);
  } else {
    table = copy_table(*old, old->capacity * (old->capacity == 4 ? 4 : 2));
    table->outgrown = old;
  }
  links_of(tile).marks = table;
  note_growth(thread, size_for(table->capacity));
  return *table;
}

template <class Function>
void for_each_mark(MarkTable& table, GranuleMask granules, Function function) {
  for (const TaskMarks& entry : table.entries()) {
    Marks* const marks = entry.marks;
    if (marks == nullptr) continue;
    for_each_granule(granules, [&](unsigned granule) {
      function(marks->latest[granule]);
      for (Record& place : marks->older[granule]) function(place);
    });
  }
}

// Returns the bytes that stay in use.
std::size_t compact(TaskMarks& entry, base::ArenaCache& arena) {
  Marks* const marks = entry.marks;
  if (marks == nullptr) return 0;
  if (std::ranges::all_of(marks->older.all(), &Record::empty)) marks->older.release(arena);
  if (marks->older.empty() && std::ranges::all_of(marks->latest, &Record::empty)) {
    arena.destroy(entry.marks.exchange(nullptr));
    return 0;
  }
  return sizeof(Marks) + marks->older.all().size_bytes();
}

}  // namespace

[[clang::preserve_most]] bool try_sink_mark(Record& latest, Record access, Marks& marks) {
  const Record top = latest.load();
  return top.empty() || try_sink(marks.older[&latest - marks.latest.data()], top, access);
}

[[clang::preserve_most]] Marks* look_up_own_marks(Thread& thread, Address address) {
  MarkTable* const table = links_of(address).marks;
  const TaskMarks* const entry = table == nullptr ? nullptr : table->find(thread.task->slot);
  Marks* const own = entry == nullptr ? nullptr : entry->marks.load();
  if (own != nullptr) thread.recent_marks.put(address, *own);
  return own;
}

MarkTable& mark_table(Thread& thread, Tile& tile) {
  return links_of(tile).marks != nullptr ? *links_of(tile).marks.load()
                                         : table_with_room(thread, tile);
}

TaskMarks& entry_of(Thread& thread, Tile& tile, Slot slot) {
  MarkTable* const table = links_of(tile).marks;
  TaskMarks* const entry = table == nullptr ? nullptr : table->find(slot);
  return entry != nullptr ? *entry : insert(table_with_room(thread, tile), slot);
}

Marks& marks_of(Thread& thread, Tile& tile, Slot slot) {
  HEDDLE_DEBUG_CHECK(holds(tile));
  TaskMarks& entry = entry_of(thread, tile, slot);
  if (entry.marks == nullptr) {
    auto* const marks = thread.arena.create<Marks>();
    marks->slot = slot;
    entry.marks = marks;
    note_growth(thread, sizeof(Marks));
  }
  return *entry.marks;
}

void add_mark(Thread& thread, Tile& tile, unsigned granule, Record access) {
  Marks& own = marks_of(thread, tile, thread.task->slot);
  thread.recent_marks.put(start_of(tile), own);
  while (!try_put_mark(thread, own, granule, access)) {
    const std::size_t before = own.older.all().size_bytes();
    own.older.deepen(thread.arena);
    note_growth(thread, own.older.all().size_bytes() - before);
  }
}

void trim_marks(MarkTable& table, GranuleMask granules, Record write) {
  for_each_mark(table, granules & table.marked, [=](Record& place) {
    const Record old = place.load();
    if (const Record rest = old.without(write); rest != old) (void)place.try_replace(old, rest);
  });
}

// A task whose mark this wipes out finds the word changed, and starts again.
void clear_marks(MarkTable& table, GranuleMask granules) {
  granules &= table.marked;
  if (granules == 0) return;
  for_each_mark(table, granules, [](Record& place) {
    if (!place.load().empty()) place.store({});
  });
  // Whoever reads this without the tile's lock holds the line, which orders it.
  table.marked.store(table.marked & ~granules, std::memory_order_relaxed);
  table.not_only_read &= ~granules;
}

void clear_whole_reads(MarkTable& table) {
  if (!std::exchange(table.has_whole_reads, false)) return;
  for (TaskMarks& entry : table.entries()) entry.whole_read.store({});
}

std::size_t compact_marks(Tile& tile, bool has_shared_granules, base::ArenaCache& arena) {
  HEDDLE_DEBUG_CHECK(has_stopped_world());
  MarkTable* const old = links_of(tile).marks;
  if (old == nullptr) return 0;
  std::size_t bytes = 0;
  std::uint32_t count = 0;
  for (TaskMarks& entry : old->entries()) {
    bytes += compact(entry, arena);
    if (entry.marks == nullptr && entry.whole_read.empty()) entry.slot = Slot::none;
    count += entry.slot == Slot::none ? 0 : 1;
  }
  MarkTable* table = old;
  if (count == old->count && count > 0) {
    free_tables(std::exchange(old->outgrown, nullptr));
  } else {
    std::uint32_t capacity = first_capacity;
    while (!has_room_for(count, capacity)) capacity *= 2;
    table = count > 0 || has_shared_granules ? copy_table(*old, capacity) : nullptr;
    links_of(tile).marks = table;
    free_tables(old);
  }
  return table == nullptr ? 0 : bytes + size_for(table->capacity);
}

void set_mark_bytes(std::size_t bytes) { mark_bytes = bytes; }

}  // namespace heddle::racert
