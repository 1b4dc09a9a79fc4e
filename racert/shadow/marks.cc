#include "racert/shadow/marks.h"

#include <algorithm>

#include "racert/sweep/pacing.h"

namespace heddle::racert {
namespace {

// A process barrier takes as long as a few thousand fences.
constexpr std::uint32_t fences_before_freezing = 1 << 14;
constexpr std::uint32_t first_generation = 1;
constexpr std::uint32_t first_capacity = 2;

constinit base::Lock thaw_lock;
constinit std::atomic<std::uint32_t> thawed_generation = 0;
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

TaskMarks& insert(MarkTable& table, const TaskMarks& marks) {
  std::uint32_t index = raw(marks.slot);
  while (table.entries()[index & (table.capacity - 1)].slot != Slot::none) index++;
  table.count++;
  return table.entries()[index & (table.capacity - 1)] = marks;
}

MarkTable* copy_table(MarkTable& old, std::uint32_t capacity) {
  MarkTable* table = new_table(capacity);
  table->marked = old.marked.load();
  table->plainly_read = old.plainly_read.load();
  table->atomically_written = old.atomically_written.load();
  table->version = old.version.load();
  table->frozen_in = old.frozen_in.load();
  table->partly_overwritten = old.partly_overwritten;
  for (const TaskMarks& entry : old.entries()) {
    if (entry.slot != Slot::none) insert(*table, entry);
  }
  return table;
}

void note_growth(Thread& thread, std::size_t bytes) {
  note_usage(thread, Resource::mark_bytes, mark_bytes += bytes);
}

MarkTable& table_with_room(Thread& thread, Tile& tile) {
  MarkTable* const old = links_of(tile).marks;
  if (old != nullptr && has_room_for(old->count + 1, old->capacity)) return *old;
  MarkTable* table = nullptr;
  if (old == nullptr) {
    table = new_table(first_capacity);
  } else {
    table = copy_table(*old, old->capacity * (old->capacity == 4 ? 4 : 2));
    table->outgrown = old;
    // Writers will change only the new table, so readers must stop trusting this one.
    old->version++;
  }
  links_of(tile).marks = table;
  note_growth(thread, size_for(table->capacity));
  return *table;
}

bool can_afford_freezing(Thread& thread) {
  const std::uint32_t generation = freeze_generation;
  if (std::exchange(thread.freeze_generation_seen, generation) != generation) {
    thread.fences_since_thaw = generation == first_generation ? fences_before_freezing : 0;
  }
  return thread.fences_since_thaw >= fences_before_freezing;
}

}  // namespace

alignas(base::cache_line_size) constinit std::atomic<std::uint32_t> freeze_generation =
    first_generation;

[[clang::preserve_most]] bool fence_after_mark(Thread& thread) {
  std::atomic_thread_fence(std::memory_order_seq_cst);
  if (can_afford_freezing(thread)) return false;
  thread.fences_since_thaw++;
  return true;
}

MarkTable& mark_table(Thread& thread, Tile& tile) {
  return links_of(tile).marks != nullptr ? *links_of(tile).marks.load()
                                         : table_with_room(thread, tile);
}

TaskMarks& own_marks(Thread& thread, Tile& tile) {
  MarkTable* table = links_of(tile).marks;
  TaskMarks* own = table == nullptr ? nullptr : table->find(thread.task->slot);
  if (own == nullptr) {
    table = &table_with_room(thread, tile);
    own = &insert(*table, {.slot = thread.task->slot});
  }
  if (own->verified_version != table->version) {
    own->verified_version = table->version;
    own->verified = 0;
    own->verified_for_writing = 0;
  }
  return *own;
}

void add_mark(Thread& thread, TaskMarks& own, Address address, Record access) {
  while (own.columns.empty() || !add_to_column(thread, own.columns[granule_of(address)], access)) {
    const std::size_t before = own.columns.all().size_bytes();
    own.columns.deepen(thread.arena);
    note_growth(thread, own.columns.all().size_bytes() - before);
  }
  note_recent_marks(thread, address, own);
}

void invalidate(MarkTable& table) {
  table.version++;
  const std::uint32_t generation = table.frozen_in;
  if (generation == 0) return;
  table.frozen_in = 0;
  if (generation <= thawed_generation) return;
  const base::Hold hold(thaw_lock);
  if (generation <= thawed_generation) return;
  const std::uint32_t ended = freeze_generation++;
  base::process_barrier();
  thawed_generation = ended;
}

void freeze_if_affordable(Thread& thread, MarkTable& table) {
  const std::uint32_t generation = freeze_generation;
  if (table.frozen_in != generation && can_afford_freezing(thread)) table.frozen_in = generation;
}

std::size_t compact_marks(Tile& tile, base::ArenaCache& arena) {
  MarkTable* const old = links_of(tile).marks;
  if (old == nullptr) return 0;
  std::size_t bytes = 0;
  std::uint32_t count = 0;
  for (TaskMarks& entry : old->entries()) {
    if (std::ranges::all_of(entry.columns.all(), &Record::empty)) entry.columns.release(arena);
    if (entry.columns.empty() && entry.whole_read.empty()) entry.slot = Slot::none;
    // The next task in this slot need not know all that the last one did.
    entry.verified = 0;
    entry.verified_for_writing = 0;
    count += entry.slot == Slot::none ? 0 : 1;
    bytes += entry.columns.all().size_bytes();
  }
  if (count == old->count && count > 0) {
    free_tables(std::exchange(old->outgrown, nullptr));
    return bytes + size_for(old->capacity);
  }
  std::uint32_t capacity = first_capacity;
  while (!has_room_for(count, capacity)) capacity *= 2;
  const bool needed = count > 0 || (old->marked & tile.used) != 0;
  links_of(tile).marks = needed ? copy_table(*old, capacity) : nullptr;
  free_tables(old);
  return needed ? bytes + size_for(capacity) : 0;
}

void set_mark_bytes(std::size_t bytes) { mark_bytes = bytes; }

}  // namespace heddle::racert
