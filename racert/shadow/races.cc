// The races that have been seen are kept under `lock`, so of several threads that find the same
// one, exactly one describes it. It does so at once, while the tile is locked and no sweep can
// renumber the records. The Race then holds nothing that a sweep changes, and waits in its thread
// for the chore that reports it.
#include "racert/shadow/races.h"

#include <algorithm>
#include <bit>

#include "base/hash_map.h"
#include "base/lock.h"
#include "racert/layout/blocks.h"
#include "racert/libraries/confirmation.h"
#include "racert/libraries/crossing.h"
#include "racert/report/fault.h"
#include "racert/shadow/hand_overs.h"
#include "racert/shadow/ignored_ranges.h"
#include "racert/sites/sites.h"
#include "racert/state/registry.h"
#include "racert/state/timeline.h"

namespace heddle::racert {

struct RecentRaces {
  std::array<std::uint64_t, 512> keys{};
};

namespace {

constexpr std::uint32_t most_addresses_per_pair = 64;

constinit base::Lock<base::LockRank::seen_races> lock;
constinit base::HashMap<std::uint32_t> seen_pairs;  // With the number of addresses seen.
constinit base::HashMap<bool> seen_addresses;
constinit std::atomic<std::uint64_t> generation = 1;

AccessDescription describe(Record record, unsigned byte) {
  const bool write = ((record.modified() >> byte) & 1) != 0;
  AccessDescription description{.task = task_of(record.stamp())};
  if (!record.is_atomic()) {
    description.kind = write ? AccessKind::write : AccessKind::read;
  } else {
    description.kind = write ? AccessKind::atomic_write : AccessKind::atomic_read;
  }
  describe_site(site_of_byte(record.site(), byte), description);
  return description;
}

std::uint64_t identity_of(Record record, unsigned byte) {
  const auto stack = static_cast<std::uint64_t>(stack_of(site_of_byte(record.site(), byte)));
  return (stack << 1) | ((record.modified() >> byte) & 1);
}

std::uint64_t key_of_sites(Record current, Record previous) {
  return (std::uint64_t{raw(current.site())} << abi::site_bits) | raw(previous.site());
}

bool is_in_live_block(Address address) {
  const std::optional<Block> block = block_at(address);
  return block && block->info().state == BlockInfo::State::live;
}

// A task that has only read an implicitly shared block, or changed its count, may since have
// dropped its reference inside the library. One that wrote was the only holder, and has shared the
// block by other means.
LibraryId library_that_may_have_counted(Address granule, Record current, Record previous) {
  const bool wrote = (previous.modified() & current.conflicts_with(previous)) != 0;
  return wrote && !previous.is_atomic() ? LibraryId::none : library_sharing(granule);
}

LibraryId library_to_blame(Thread& thread, Address granule, Record current, Record previous) {
  const LibraryId sharer = library_that_may_have_counted(granule, current, previous);
  return sharer != LibraryId::none ? sharer : find_ordering_library(thread, previous.stamp());
}

// A race that has been seen as unconfirmed is new again once it is certain.
bool is_new(Address granule, unsigned byte, Record current, Record previous, bool is_certain) {
  const base::Hold hold(lock);
  const auto [low, high] = std::minmax({identity_of(current, byte), identity_of(previous, byte)});
  const std::uint64_t pair = ((high << 32) | low) ^ (is_certain ? 0 : ~std::uint64_t{0});
  const std::uint32_t* const seen = seen_pairs.find(pair);
  const std::uint32_t addresses = seen == nullptr ? 0 : *seen;
  // The reporter may have suppressed the pair for the name of one global, and not for the next.
  const std::uint32_t most = address_space.heap.contains(granule) ? 1 : most_addresses_per_pair;
  const std::uint64_t place = base::mix(pair, raw(granule));
  if (addresses >= most || seen_addresses.find(place) != nullptr ||
      are_races_ignored_at(granule + byte)) {
    return false;
  }
  seen_pairs.insert(pair, addresses + 1);
  seen_addresses.insert(place, true);
  return true;
}

RecentRaces& recent_races_of(Thread& thread) {
  if (thread.recent_races == nullptr) thread.recent_races = base::create<RecentRaces>();
  return *thread.recent_races;
}

// A task that spins on a flag reads one write many times.
void note_hand_over(Thread& thread, Address granule, Record read, Record write) {
  const std::uint64_t key =
      base::mix(base::mix(raw(granule), raw(read.stamp())), raw(write.stamp()));
  if (remembers_key(thread, key)) return;
  remember_key(thread, key);
  add_hand_over(granule + std::countr_zero(read.conflicts_with(write)), write.stamp(),
                read.stamp());
}

// Each byte of the earlier record may have been accessed from a different place.
void queue_reports(Thread& thread, Address granule, Record current, Record previous,
                   bool is_certain) {
  const ByteMask bytes = current.conflicts_with(previous);
  for (unsigned byte = 0; byte < abi::granule_size; byte++) {
    if (((bytes >> byte) & 1) == 0 || !is_new(granule, byte, current, previous, is_certain))
      continue;
    std::size_t size = 1;
    while (((bytes >> (byte + size)) & 1) != 0 &&
           site_of_byte(previous.site(), byte + size) == site_of_byte(previous.site(), byte)) {
      size++;
    }
    Race race{.bytes = {.begin = granule + byte, .size = size},
              .current = describe(current, byte),
              .previous = describe(previous, byte),
              .memory = {},
              .use_after_free = thread.task->clock.knows(previous.stamp())};
    if (!is_certain) {
      race.opaque_library = name_of(library_to_blame(thread, granule, current, previous));
    } else if (!is_volatile(race.current.kind) && !previous.is_free()) {
      race.flag = flag_between(previous.stamp(), *thread.task);
    }
    const auto [earlier, later] =
        std::minmax(race.current.task.test_case, race.previous.task.test_case);
    if (earlier != TestCase::none && !thread.task->clock.knows(timeline().start_of_test_case)) {
      race.test_case = later;
    }
    race.current.stack = with_all_callers(*thread.task, race.current.stack);
    describe_memory(race.bytes.begin, race.memory);
    thread.unreported.push_back(race);
    add_chore(thread, Chore::report);
  }
}

}  // namespace

bool note_race(Thread& thread, Address granule, Record current, Record previous) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::tile) &&
                     current.conflicts_with(previous) != 0);
  HEDDLE_DEBUG_CHECK(previous.is_free() || !thread.task->clock.knows(previous.stamp()));
  const bool use_after_free = thread.task->clock.knows(previous.stamp());
  if (use_after_free && (current.is_free() || !wanted_faults.report_use_after_free)) return false;
  // The tail of a block keeps an old free, if its present life is shorter.
  if (use_after_free && is_in_live_block(granule)) return false;
  if (!wanted_faults.report_atomic_races && (current.is_atomic() || previous.is_atomic()) &&
      !current.is_free() && !previous.is_free()) {
    return false;
  }
  // To touch a block that has been freed is wrong in either order.
  const bool is_certain =
      previous.is_free() ||
      (library_that_may_have_counted(granule, current, previous) == LibraryId::none &&
       !may_be_ordered(thread, previous.stamp()));
  const std::uint64_t sites = key_of_sites(current, previous);
  if (is_certain) {
    if (is_hand_over(current, previous)) note_hand_over(thread, granule, current, previous);
    const std::uint64_t key =
        base::mix(base::mix(sites, raw(granule)), current.conflicts_with(previous));
    if (!remembers_key(thread, key)) {
      remember_key(thread, key);
      queue_reports(thread, granule, current, previous, true);
    }
    return !previous.is_free() &&
           !are_races_ignored_at(granule + std::countr_zero(current.conflicts_with(previous)));
  }
  if (note_unconfirmed_instance(thread, sites)) {
    queue_reports(thread, granule, current, previous, false);
  }
  return false;
}

void remember_key(Thread& thread, std::uint64_t key) {
  auto& keys = recent_races_of(thread).keys;
  keys[key % keys.size()] = key + generation;
}

bool remembers_key(Thread& thread, std::uint64_t key) {
  const auto& keys = recent_races_of(thread).keys;
  return keys[key % keys.size()] == key + generation;
}

void forget_keys() {
  generation++;
  forget_hand_overs();
}

void forget_reported_races() {
  const base::Hold hold(lock);
  seen_pairs.release();
  seen_addresses.release();
  forget_keys();
  forget_unconfirmed_races();
}

}  // namespace heddle::racert
