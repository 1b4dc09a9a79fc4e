#include "racert/shadow/marks.h"

#include <algorithm>

#include "racert/state/pacing.h"

namespace heddle::racert {
namespace {

constexpr std::uint32_t first_generation = 1;
constexpr std::uint32_t first_capacity = 2;

// A tile whose last seal did not pay must be written for longer before the next.
constexpr std::uint8_t writes_before_sealing = 2;
constexpr std::uint8_t writes_before_sealing_again = 24;
constexpr std::ptrdiff_t words_worth_a_seal = 12;

constinit base::Lock<base::LockRank::mark_thaw> thaw_lock;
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
  HEDDLE_DEBUG_CHECK(table.count < table.capacity && table.find(marks.slot) == nullptr);
  std::uint32_t index = raw(marks.slot);
  while (table.entries()[index & (table.capacity - 1)].slot != Slot::none) index++;
  table.count++;
  return table.entries()[index & (table.capacity - 1)] = marks;
}

MarkTable* copy_table(MarkTable& old, std::uint32_t capacity) {
  MarkTable* table = new_table(capacity);
  table->plainly_read = old.plainly_read.load();
  table->atomically_written = old.atomically_written.load();
  table->version = old.version.load();
  table->frozen_in = old.frozen_in.load();
  table->unordered = old.unordered;
  table->seals_in_vain = old.seals_in_vain;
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
  HEDDLE_DEBUG_CHECK(holds(tile));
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

// The marks of one slot all happen before the latest of them.
bool knows_all(const Task& task, const TaskMarks& entry) {
  Stamp latest = entry.whole_read.stamp();
  if (entry.marks != nullptr) {
    for (const Record& mark : entry.marks->latest) latest = std::max(latest, mark.load().stamp());
    for (const Record& mark : entry.marks->older.all())
      latest = std::max(latest, mark.load().stamp());
  }
  return task.clock.knows(latest);
}

// Returns the bytes that stay in use.
std::size_t compact(TaskMarks& entry, base::ArenaCache& arena) {
  Marks* const marks = entry.marks;
  if (marks == nullptr) return 0;
  if (std::ranges::all_of(marks->older.all(), &Record::empty)) marks->older.release(arena);
  if (marks->older.empty() && std::ranges::all_of(marks->latest, &Record::empty)) {
    arena.destroy(std::exchange(entry.marks, nullptr));
    return 0;
  }
  // The next task in this slot need not know all that the last one did.
  marks->verified = 0;
  marks->verified_for_writing = 0;
  return sizeof(Marks) + marks->older.all().size_bytes();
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

TaskMarks& entry_of(Thread& thread, Tile& tile, Slot slot) {
  MarkTable* const table = links_of(tile).marks;
  TaskMarks* const entry = table == nullptr ? nullptr : table->find(slot);
  return entry != nullptr ? *entry : insert(table_with_room(thread, tile), {.slot = slot});
}

Marks& own_marks(Thread& thread, Tile& tile) {
  HEDDLE_DEBUG_CHECK(holds(tile));
  TaskMarks& entry = entry_of(thread, tile, thread.task->slot);
  if (entry.marks == nullptr) {
    entry.marks = thread.arena.create<Marks>();
    entry.marks->slot = entry.slot;
    note_growth(thread, sizeof(Marks));
  }
  Marks& own = *entry.marks;
  own.table = links_of(tile).marks;
  if (own.verified_version != own.table->version) {
    own.verified_version = own.table->version;
    own.verified = 0;
    own.verified_for_writing = 0;
  }
  thread.recent_marks.put(start_of(tile), own);
  return own;
}

void add_mark(Thread& thread, Marks& own, unsigned granule, Record access) {
  while (!try_put_mark(thread, own, granule, access)) {
    const std::size_t before = own.older.all().size_bytes();
    own.older.deepen(thread.arena);
    note_growth(thread, own.older.all().size_bytes() - before);
  }
}

void invalidate(MarkTable& table) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::tile));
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

void seal_marks_if_due(Thread& thread, Tile& tile) {
  const Task& task = *thread.task;
  MarkTable& table = *links_of(tile).marks;
  // It counts on, so that a tile which cannot be sealed is seldom scanned.
  const auto due = table.seals_in_vain ? writes_before_sealing_again : writes_before_sealing;
  if (++table.writes_in_a_row != due) return;
  table.seals_in_vain = true;
  const Record whole_read = tile.whole_read;
  if (tile.marked == 0 || (table.unordered | table.atomically_written) != 0 ||
      !may_follow(task, whole_read) ||
      !std::ranges::all_of(table.entries(),
                           [&](const TaskMarks& each) { return knows_all(task, each); })) {
    return;
  }
  if (!whole_read.empty()) {
    Record& kept = entry_of(thread, tile, slot_of(whole_read.stamp())).whole_read;
    if (kept.stamp() < whole_read.stamp()) kept.store(whole_read);
  }
  tile.whole_read.store(Record::seal(task.stamp));
  tile.marked = 0;
}

void break_seal(Tile& tile) {
  HEDDLE_DEBUG_CHECK(holds(tile));
  end_contention(tile, all_granules);
  const Record seal = tile.whole_read;
  MarkTable& table = *links_of(tile).marks;
  const auto since_seal = [&](Record word) { return word.has_stamp_of(seal); };
  table.seals_in_vain = std::ranges::count_if(std::span(words_of(tile), granules_per_tile),
                                              since_seal) < words_worth_a_seal;
  table.writes_in_a_row = 0;
  tile.marked = all_granules;
  tile.whole_read.store({});
}

void freeze_if_affordable(Thread& thread, MarkTable& table) {
  const std::uint32_t generation = freeze_generation;
  if (table.frozen_in != generation && can_afford_freezing(thread)) table.frozen_in = generation;
}

std::size_t compact_marks(Tile& tile, base::ArenaCache& arena) {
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
    const bool needed = count > 0 || (tile.marked & tile.used) != 0;
    links_of(tile).marks = table = needed ? copy_table(*old, capacity) : nullptr;
    free_tables(old);
  }
  if (table == nullptr) {
    tile.marked = 0;
    return 0;
  }
  for (const TaskMarks& entry : table->entries()) {
    if (entry.marks != nullptr) entry.marks->table = table;
  }
  return bytes + size_for(table->capacity);
}

void set_mark_bytes(std::size_t bytes) { mark_bytes = bytes; }

}  // namespace heddle::racert
