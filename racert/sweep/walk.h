// Every record and every clock in the process. These need a stopped world.
#pragma once

#include <algorithm>
#include <span>

#include "racert/layout/regions.h"
#include "racert/libraries/entries.h"
#include "racert/shadow/disputes.h"
#include "racert/shadow/marks.h"
#include "racert/state/registry.h"
#include "racert/state/thread_pool.h"
#include "racert/sync/sync_object.h"

namespace heddle::racert {

inline std::span<Tile> tiles_of(Address region) {
  return {&tile_of(region), region_size / tile_size};
}

template <class Function>
void for_each_tile(Function function) {
  for (const Address region : regions_in_use()) {
    for (Tile& tile : tiles_of(region)) function(tile);
  }
}

// A stand-in or a gate counts as a record with its stamp, and no site.
template <class Function>
void visit_word(Word& word, Function function) {
  const bool is_record = !word.record().empty();
  if (word.stamp() == Stamp::none) return;
  Record record = is_record ? word.record() : Record::birth(word.stamp(), SiteId::unknown);
  function(record);
  if (record.stamp() == word.stamp()) return;
  word =
      is_record && record.empty() ? Word::blank().with_column_of(word) : word.with(record.stamp());
}

// `function` may change the stamp of a record, or empty it.
template <class Function>
void for_each_record(Tile& tile, Function function) {
  const auto visit = [&](Record& record) {
    if (!record.empty()) function(record);
  };
  visit(tile.whole_write);
  visit(tile.whole_read);
  const TileLinks& links = links_of(tile);
  Word* const words = words_of(tile);
  for_each_granule(tile.open, [&](unsigned granule) {
    Word& word = words[granule];
    if (word.is_disputed())
      return (void)std::ranges::for_each(dispute_of(word).records_to_change(), visit);
    if (word.has_column()) std::ranges::for_each(links.columns[granule], visit);
    visit_word(word, function);
  });
  if (links.marks == nullptr) return;
  for (TaskMarks& entry : links.marks.load()->entries()) {
    visit(entry.whole_read);
    if (Marks* const marks = entry.marks) {
      std::ranges::for_each(marks->latest, visit);
      std::ranges::for_each(marks->older.all(), visit);
    }
  }
}

template <class Function>
void for_each_sync_object(Tile& tile, Function function) {
  if (links_of(tile).sync_objects == nullptr) return;
  for (SyncObject* object : *links_of(tile).sync_objects) {
    for (; object != nullptr; object = object->next) function(*object);
  }
}

inline void visit_clocks(SyncObject& object, StampVisitor& visitor) {
  object.clock.visit(visitor);
  if (object.shared_unlocks != nullptr) object.shared_unlocks->visit(visitor);
}

// A snapshot's epoch is compared with clocks as the stamp of a record is.
template <class Function>
void for_each_snapshot(Function function) {
  for (const Thread* thread = first_thread(); thread != nullptr; thread = thread->next) {
    if (thread->crossings == nullptr) continue;
    for (EntryLog* const log : thread->crossings.load()->logs) {
      if (log != nullptr) std::ranges::for_each(log->snapshots(), function);
    }
  }
}

inline void visit_clocks_of_tasks(StampVisitor& visitor) {
  for_each_snapshot([&](EntryLog::Snapshot& snapshot) { snapshot.clock.visit(visitor); });
  for (Task* task : all_tasks()) {
    for (Clock* clock : {&task->clock, &task->at_release_fence, &task->for_acquire_fence}) {
      clock->visit(visitor);
    }
    visitor.visit({&task->last_recorded, 1});
    visitor.visit({&task->last_released, 1});
  }
  for (VacatedSlot& vacated : timeline().vacated_slots) visitor.visit({&vacated.last_stamp, 1});
}

}  // namespace heddle::racert
