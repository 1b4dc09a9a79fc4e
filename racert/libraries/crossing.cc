#include "racert/libraries/crossing.h"

#include <algorithm>

#include "racert/libraries/entries.h"
#include "racert/libraries/epochs.h"
#include "racert/state/thread_pool.h"
#include "racert/state/timeline.h"

namespace heddle::racert {
namespace {

EntryLog& log_of(Thread& thread, unsigned group) {
  std::atomic<EntryLog*>& log = crossings_of(thread).logs[group];
  if (log == nullptr) [[unlikely]] {
    log = base::create<EntryLog>();
  }
  return *log;
}

// The latest epoch at which the holder of `clock`, or a task before it, came out of the group.
Stamp last_exit(const Clock& clock, unsigned group) {
  const Stamp epoch = current_epoch(group);
  return epoch == Stamp::none ? epoch : clock.get(slot_of(epoch));
}

template <class Function>
void for_each_snapshot(unsigned group, Stamp epoch, Function function) {
  for (const Thread* thread = first_thread(); thread != nullptr; thread = thread->next) {
    const Crossings* const crossings = thread->crossings;
    EntryLog* const log = crossings != nullptr ? crossings->logs[group].load() : nullptr;
    if (log != nullptr) log->look_up(epoch, function);
  }
}

}  // namespace

void note_entry(Thread& thread, GroupSet groups, LibraryId library) {
  check_running_task(thread);
  const std::uint64_t now = base::read_cycle_counter();
  for_each_group(groups, [&](unsigned group) {
    const LibraryId named = library != LibraryId::none ? library : first_library_in(group);
    log_of(thread, group).add(thread, named, epoch_of_entry(thread, group, now), now);
  });
}

void note_exit(Thread& thread, GroupSet groups) {
  Task& task = *thread.task;
  for_each_group(groups, [&](unsigned group) {
    const Stamp epoch = current_epoch(group);
    if (task.clock.knows(epoch)) return;
    task.clock.set(slot_of(epoch), epoch, thread.arena);
    if (raw(slot_of(epoch)) >= Clock::flat_slots) task.tree_origin = Stamp::unknowable;
  });
}

void enter(Thread& thread, LibraryId library) {
  note_entry(thread, groups_of(library), library);
  tick(thread);
}

LibraryId running_library() { return __heddle_thread.library; }

LibraryId exchange_running_library(LibraryId library) {
  return std::exchange(__heddle_thread.library, library);
}

[[gnu::flatten]] void enter_library(LibraryId library) {
  if (library == LibraryId::none) return;
  if (const Entry entry; entry) enter(entry.thread(), library);
  __heddle_thread.library = library;
}

[[gnu::flatten]] void leave_library() {
  if (const Entry entry; entry) exit_if_in_library(entry.thread());
  __heddle_thread.library = LibraryId::none;
}

LibraryId find_ordering_library(Thread& thread, Stamp stamp) {
  Crossings& own = crossings_of(thread);
  own.possibly_known.clear(thread.arena);
  own.possibly_known_by = thread.task->number;

  // A task that entered one group may have come out of another before, so this follows the chain.
  // An exit from the same group adds nothing: it was earlier than the entry.
  const GroupSet groups = all_library_groups;
  std::array<Stamp, most_library_groups> exits{};
  GroupSet pending = 0;
  const auto follow_exits = [&](const Clock& clock, GroupSet from) {
    for_each_group(from, [&](unsigned group) {
      if (const Stamp exit = last_exit(clock, group); exit > exits[group]) {
        exits[group] = exit;
        pending |= GroupSet{1} << group;
      }
    });
  };
  follow_exits(thread.task->clock, groups);
  LibraryId found = LibraryId::none;
  while (pending != 0 && found == LibraryId::none) {
    const unsigned group = std::countr_zero(pending);
    pending &= pending - 1;
    for_each_snapshot(group, exits[group], [&](const EntryLog::Snapshot& snapshot) {
      own.possibly_known.join(snapshot.clock, thread.arena);
      if (snapshot.clock.knows(stamp)) found = snapshot.library;
      follow_exits(snapshot.clock, groups & ~(GroupSet{1} << group));
    });
  }
  return found;
}

bool may_be_ordered(Thread& thread, Stamp stamp) {
  if (all_library_groups == 0) return false;
  const Crossings& own = crossings_of(thread);
  return (own.possibly_known_by == thread.task->number && own.possibly_known.knows(stamp)) ||
         find_ordering_library(thread, stamp) != LibraryId::none;
}

}  // namespace heddle::racert
