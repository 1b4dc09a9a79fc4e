#include "racert/sweep/audit.h"

#include <algorithm>

#include "base/fatal.h"
#include "racert/shadow/invariants.h"
#include "racert/sweep/walk.h"

namespace heddle::racert {
namespace {

// Comparing every task with every record would take too long.
constexpr std::size_t most_compared_tasks = 16;

void audit_order(const Renumbering& renumbering, Stamp record, const Clock& clock) {
  const Stamp entry = clock.get(slot_of(record));
  const Stamp new_entry = entry == Stamp::none ? entry : renumbering.for_clock_entry(entry);
  HEDDLE_CHECK((record <= entry) == (renumbering.for_record(record) <= new_entry));
}

void audit_marks(MarkTable& table) {
  std::uint32_t count = 0;
  for (const TaskMarks& entry : table.entries()) {
    if (entry.slot == Slot::none) continue;
    count++;
    HEDDLE_CHECK(table.find(entry.slot) == &entry);
    check_record(entry.whole_read);
    HEDDLE_CHECK(entry.whole_read.empty() || table.has_whole_reads);
    const Marks* const marks = entry.marks;
    if (marks == nullptr) continue;
    HEDDLE_CHECK(marks->slot == entry.slot);
    for (const Record mark : marks->latest) check_mark(*marks, mark);
    for (const Record mark : marks->older.all()) check_mark(*marks, mark);
  }
  HEDDLE_CHECK(count == table.count);
}

void audit_slots() {
  const Timeline& state = timeline();
  base::Vector<std::uint32_t> holders;
  holders.resize(state.slot_count);
  for (const Task* task : all_tasks()) holders[raw(task->slot)]++;
  for (const VacatedSlot vacated : state.vacated_slots) holders[raw(vacated.slot)]++;
  for (const Slot slot : state.free_slots) holders[raw(slot)]++;
  for (std::size_t slot = 1; slot < holders.size(); slot++) HEDDLE_CHECK(holders[slot] == 1);
  holders.release();
}

}  // namespace

void audit_plan(const Renumbering& renumbering) {
  const std::span<Task* const> tasks =
      all_tasks().first(std::min(all_tasks().size(), most_compared_tasks));
  for_each_tile([&](Tile& tile) {
    Stamp last = Stamp::none;
    for_each_record(tile, [&](Record record) {
      const Stamp stamp = record.stamp();
      if (std::exchange(last, stamp) == stamp || renumbering.for_record(stamp) == Stamp::none)
        return;
      for (const Task* task : tasks) audit_order(renumbering, stamp, task->clock);
      for_each_sync_object(
          tile, [&](const SyncObject& object) { audit_order(renumbering, stamp, object.clock); });
    });
  });
}

void audit_state() {
  audit_slots();
  for (const Task* task : all_tasks()) {
    if (task->has_begun) task->check();
  }
  for_each_tile([](Tile& tile) {
    check_tile(tile);
    const Word* const words = words_of(tile);
    for_each_granule(tile.open, [&](unsigned granule) {
      check_granule(links_of(tile), granule, words[granule]);
      HEDDLE_CHECK(!words[granule].is_shared() || has_granule(marked_in(links_of(tile)), granule));
    });
    if (MarkTable* const table = links_of(tile).marks) audit_marks(*table);
    for_each_sync_object(tile, [](const SyncObject& object) { HEDDLE_CHECK(!object.locked); });
  });
}

}  // namespace heddle::racert
