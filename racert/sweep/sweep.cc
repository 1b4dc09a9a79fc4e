#include "racert/sweep/sweep.h"

#include <algorithm>

#include "base/pages.h"
#include "racert/libraries/epochs.h"
#include "racert/shadow/races.h"
#include "racert/state/pacing.h"
#include "racert/state/thread_pool.h"
#include "racert/state/world.h"
#include "racert/sweep/audit.h"
#include "racert/sweep/renumbering.h"
#include "racert/sweep/walk.h"

namespace heddle::racert {
namespace {

template <class Function>
class EachStamp final : public StampVisitor {
 public:
  explicit EachStamp(Function function) : function_(function) {}

  void visit(std::span<Stamp> stamps) override {
    for (Stamp& stamp : stamps) {
      if (stamp != Stamp::none) function_(stamp);
    }
  }

 private:
  Function function_;
};

void survey(Renumbering& renumbering) {
  EachStamp note([&](Stamp& stamp) { renumbering.note_clock_entry(stamp); });
  visit_clocks_of_tasks(note);
  for_each_snapshot([&](const EntryLog::Snapshot& snapshot) {
    if (snapshot.epoch != Stamp::none) renumbering.note_record(snapshot.epoch);
  });
  if (const Stamp start = timeline().start_of_test_case; start != Stamp::none)
    renumbering.note_record(start);
  Record last;
  for_each_tile([&](Tile& tile) {
    for_each_sync_object(tile, [&](SyncObject& object) {
      visit_clocks(object, note);
      if (object.made_at != Stamp::none) renumbering.note_record(object.made_at);
    });
    for_each_record(tile, [&](Record record) {
      if (std::exchange(last, record) == record) return;
      renumbering.note_record(record.stamp());
      keep_site(record.site());
    });
  });
}

// Slots that finished tasks hold only because some of their accesses are remembered must leave room
// for new tasks. The accesses of those that finished first are given up.
void make_room_for_tasks(Renumbering& renumbering) {
  Timeline& state = timeline();
  base::Vector<bool> has_records;
  has_records.resize(state.slot_count);
  for (std::size_t block = 1; block < state.block_count; block++) {
    if (renumbering.has_records(block)) has_records[raw(slot_of_block[block])] = true;
  }
  base::Vector<Slot> held;
  std::ranges::sort(state.vacated_slots, {}, &VacatedSlot::last_stamp);
  for (const VacatedSlot& vacated : state.vacated_slots) {
    if (has_records[raw(vacated.slot)]) held.push_back(vacated.slot);
  }
  if (held.size() > limits.slots * 3 / 8) {
    reduce_coverage("too many finished tasks were never joined, so the oldest are forgotten");
    for (std::size_t index = 0; index < held.size() / 2; index++) {
      has_records[raw(held[index])] = false;
    }
    for (std::size_t block = 1; block < state.block_count; block++) {
      if (!has_records[raw(slot_of_block[block])]) renumbering.drop_records(block);
    }
  }
  held.release();
  has_records.release();
}

// Each remembered task takes a block of stamps, so past the limit the oldest share one identity.
void choose_identities(const Renumbering& renumbering) {
  Timeline& state = timeline();
  for (std::size_t block = 1; block < state.block_count; block++) {
    if (renumbering.has_records(block)) state.identity_of_block[block]->referenced = true;
  }
  for (const Task* task : all_tasks()) task->identity->referenced = false;
  const std::size_t finished = std::ranges::count_if(state.identities, &TaskIdentity::referenced);
  std::size_t surplus = finished - std::min(finished, limits.remembered_tasks);
  for (TaskIdentity* identity : state.identities) {
    if (surplus > 0 && std::exchange(identity->referenced, false)) surplus--;
  }
  for (const Task* task : all_tasks()) task->identity->referenced = true;
  for (std::size_t block = 1; block < state.block_count; block++) {
    TaskIdentity*& identity = state.identity_of_block[block];
    if (!identity->referenced) identity = &state.forgotten;
  }
  std::size_t kept = 0;
  for (TaskIdentity* identity : state.identities) {
    if (std::exchange(identity->referenced, false)) {
      state.identities[kept++] = identity;
    } else {
      base::destroy(identity);
    }
  }
  state.identities.resize(kept);
}

void plan_stamps(Renumbering& renumbering) {
  const std::size_t room = limits.stamp_blocks - (limits.stamp_blocks / 8);
  if (renumbering.plan() + all_tasks().size() <= room) return;
  reduce_coverage("too many locks and atomics hold distinct times, so past accesses are forgotten");
  for (std::size_t block = 1; block < timeline().block_count; block++) {
    renumbering.drop_records(block);
  }
  renumbering.plan();
}

// Returns the bytes of marks that stay in use.
std::size_t tidy(Tile& tile, base::ArenaCache& arena) {
  TileLinks& links = links_of(tile);
  Word* const words = words_of(tile);
  bool has_columns = false;
  bool has_shared_granules = false;
  GranuleMask in_use = marked_in(links) | links.summarized;
  for_each_granule(tile.open, [&](unsigned granule) {
    Word& word = words[granule];
    if (word.has_column() && std::ranges::all_of(links.columns[granule], &Record::empty)) {
      word = word.without_column();
    }
    has_columns = has_columns || word.has_column();
    has_shared_granules = has_shared_granules || word.is_shared();
    if (word != Word::blank()) in_use |= granule_bit(granule);
  });
  if (!has_columns) links.columns.release(arena);
  if (in_use == 0 && tile.open != 0) {
    for_each_granule(std::exchange(tile.open, 0), [&](unsigned granule) { words[granule] = {}; });
  }
  if (SyncTable* table = links.sync_objects;
      table != nullptr &&
      std::ranges::all_of(*table, [](const auto& first) { return first == nullptr; })) {
    links.sync_objects = nullptr;
    arena.destroy(table);
  }
  return compact_marks(tile, has_shared_granules, arena);
}

void rewrite(const Renumbering& renumbering, base::ArenaCache& arena) {
  EachStamp renumber([&](Stamp& stamp) { stamp = renumbering.for_clock_entry(stamp); });
  visit_clocks_of_tasks(renumber);
  for_each_snapshot([&](EntryLog::Snapshot& snapshot) {
    snapshot.epoch = renumbering.for_record(snapshot.epoch);
  });
  timeline().start_of_test_case = renumbering.for_record(timeline().start_of_test_case);
  std::size_t mark_bytes = 0;
  Stamp last_old = Stamp::none;
  Stamp last_new = Stamp::none;
  for_each_tile([&](Tile& tile) {
    if (!tile.is_listed && links_of(tile).sync_objects == nullptr) return;
    for_each_sync_object(tile, [&](SyncObject& object) {
      visit_clocks(object, renumber);
      if (object.made_at != Stamp::none) object.made_at = renumbering.for_record(object.made_at);
      // Knowing a merged stamp no longer means knowing all that its task knew.
      if (object.origin != Stamp::none) set_origin(object, Stamp::unknowable);
    });
    for_each_record(tile, [&](Record& record) {
      if (std::exchange(last_old, record.stamp()) != record.stamp()) {
        last_new = renumbering.for_record(last_old);
      }
      record.store(last_new == Stamp::none ? Record() : record.with(last_new));
    });
    mark_bytes += tidy(tile, arena);
  });
  set_mark_bytes(mark_bytes);
  note_usage_after_sweep(Resource::mark_bytes, mark_bytes);
}

bool has_state(Address region) {
  return std::ranges::any_of(tiles_of(region), [](const Tile& tile) {
    const TileLinks& links = links_of(tile);
    return tile.open != 0 || links.summarized != 0 || links.marks != nullptr ||
           links.sync_objects != nullptr;
  });
}

bool keep_or_discard(Address region) {
  if (has_state(region)) return true;
  base::discard_pages(range_of(&tile_of(region), base::page_size));
  base::discard_pages(range_of(&links_of(region), base::page_size));
  base::discard_pages(range_of(shadow_of(region), region_size));
  return false;
}

void free_unused_slots() {
  Timeline& state = timeline();
  std::size_t kept = 0;
  for (const VacatedSlot vacated : state.vacated_slots) {
    if (vacated.last_stamp == Stamp::none) {
      state.free_slots.push_back(vacated.slot);
    } else {
      state.vacated_slots[kept++] = vacated;
    }
  }
  state.vacated_slots.resize(kept);
  // The lowest are taken first, which keeps clocks short.
  std::ranges::sort(state.free_slots, std::ranges::greater());
  note_usage_after_sweep(Resource::vacated_slots, kept);
}

void restart_tasks(Thread& self) {
  for (Task* task : all_tasks()) {
    task->tree_origin = Stamp::unknowable;
    if (task->slot == Slot::none) continue;
    task->blocks_last_taken = 0;
    take_stamps(self, *task);
    task->clock.set(task->slot, task->stamp, self.arena);
  }
  publish_all_keys();
  restart_epochs();
  note_usage_after_sweep(Resource::stamp_blocks, timeline().block_count);
}

void sweep(Thread& self) {
  // Running code must not mistake another task's renumbered stamp for its own.
  for (Thread* thread = first_thread(); thread != nullptr; thread = thread->next) {
    *thread->key = key_for(Stamp::unknowable);
    thread->recent_marks.clear();
    if (Crossings* crossings = thread->crossings) crossings->possibly_known.clear(self.arena);
  }
  forget_keys();
  complete_timeline(self);
  Renumbering renumbering(timeline());
  survey(renumbering);
  make_room_for_tasks(renumbering);
  choose_identities(renumbering);
  plan_stamps(renumbering);
  if constexpr (base::checked_build) audit_plan(renumbering);
  rewrite(renumbering, self.arena);
  renumbering.commit();
  retain_regions(keep_or_discard);
  free_unused_slots();
  note_usage_after_sweep(Resource::sites, collect_sites());
  restart_tasks(self);
  note_sweep_done();
  if constexpr (base::checked_build) audit_state();
}

}  // namespace

void sweep_if_due(Thread& thread) {
  if (!is_sweep_due()) return;
  const StoppedWorld stopped;
  if (is_sweep_due()) sweep(thread);
}

void sweep_now(Thread& thread) {
  const StoppedWorld stopped;
  sweep(thread);
}

}  // namespace heddle::racert
