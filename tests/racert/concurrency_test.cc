// The engine under real threads: accesses at the same instant, and sweeps.
#include <sched.h>

#include <atomic>
#include <functional>
#include <mutex>
#include <set>
#include <thread>

#include "racert/heap.h"
#include "racert/memory.h"
#include "racert/shadow/marks.h"
#include "racert/shadow/tile.h"
#include "racert/sync/atomics.h"
#include "tests/racert/engine_fixture.h"

namespace heddle::racert {
namespace {

using ConcurrencyTest = EngineTest;

void run_threads(std::size_t count, const std::function<void(std::size_t)>& body) {
  std::vector<std::pair<std::thread, Task*>> threads;
  for (std::size_t index = 0; index < count; index++) {
    Task* task = create_task(TaskKind::thread, 1 << 20, {.pc = pc_numbered(0)});
    std::thread thread([=, &body] {
      start_thread(task);
      body(index);
      finish_thread();
    });
    threads.emplace_back(std::move(thread), task);
  }
  for (auto& [thread, task] : threads) {
    thread.join();
    join_task(task);
  }
}

// Lines two threads up as closely as it can, unseen by the engine.
class StartingGun {
 public:
  void wait(std::size_t round) {
    arrivals_++;
    for (unsigned spins = 0; arrivals_ < 2 * (round + 1); spins++) {
      if (spins > 2000) sched_yield();
    }
  }

 private:
  std::atomic<std::size_t> arrivals_ = 0;
};

constexpr std::size_t rounds = 8000;
alignas(tile_size) std::array<char, rounds * tile_size> memory;

AddressRange word(std::size_t round, std::size_t granule) {
  return range_of(&memory[(round * tile_size) + (8 * granule)], 8);
}

std::set<std::size_t> rounds_with_a_race(const std::vector<Race>& races) {
  std::set<std::size_t> seen;
  for (const Race& race : races) seen.insert((race.bytes.begin - word(0, 0).begin) / tile_size);
  return seen;
}

// What has happened to a round's tile before its two threads meet.
enum class Past : std::uint8_t { nothing, summarized, written, read, shared };

// How a thread reaches the word on which they meet.
enum class Way : std::uint8_t {
  read,
  write,
  byte,
  widening,
  atomic,
  read_lines,
  write_lines,
  read_tile,
  write_tile,
  free
};

constexpr bool writes(Way way) {
  return way != Way::read && way != Way::read_lines && way != Way::read_tile;
}

void prepare(Past past, std::size_t round) {
  const AddressRange tile{.begin = word(round, 0).begin, .size = tile_size};
  const auto touch_each = [&](bool write) {
    for (std::size_t granule = 0; granule < 24; granule++) {
      checked_access(word(round, granule), write, pc_numbered(1));
    }
  };
  if (past == Past::nothing) return;
  if (past == Past::summarized) return checked_access(tile, true, pc_numbered(1));
  touch_each(true);
  release(address_of(&rounds));
  if (past == Past::read) touch_each(false);
  if (past != Past::shared) return;
  Task* const self = current_task();
  Task* const other = create_task(TaskKind::fiber, 0, {.pc = pc_numbered(0)});
  touch_each(false);
  switch_to_task(other);
  touch_each(false);
  switch_to_task(self);
  join_task(other);
}

// All of it but the last step comes before `wait`, so that the hooks take their shortest paths.
template <class Wait>
void reach(Way way, Way other, std::size_t round, std::size_t granule, Pc pc, Wait wait) {
  AddressRange range = word(round, granule);
  if (way == Way::byte || way == Way::widening) range.size = 1;
  if (way == Way::read_lines || way == Way::write_lines || way == Way::free) {
    range = {.begin = word(round, 4).begin, .size = 160};
  }
  if (way == Way::read_tile || way == Way::write_tile) range = {word(round, 0).begin, tile_size};
  if (other != Way::write_tile) {
    checked_access(word(round, 2), false, pc_numbered(2));  // This gives the task its marks.
  }
  if (way == Way::widening && other == Way::byte) checked_access({range.begin + 1, 1}, true, pc);
  alignas(tile_size) thread_local std::array<char, 8> stage;
  checked_access(range_of(stage.data(), std::min(range.size, stage.size())), writes(way), pc);
  forget(range_of(stage.data(), stage.size()));
  wait();
  if (way == Way::free) return write_as_free(range, {.pc = pc});
  if (way != Way::atomic) return checked_access(range, writes(way), pc);
  atomic_update<char>(pointer_to<char>(range.begin), 1, abi::Update::add, abi::Order::relaxed,
                      {.pc = pc});
}

class SameInstantTest : public EngineTest, public testing::WithParamInterface<Past> {};

// Each pair of ways meets on the first word of a line, which is also its lock, and on another.
TEST_P(SameInstantTest, EveryRaceIsReported) {
  constexpr std::size_t way_count = static_cast<std::size_t>(Way::free) + 1;
  std::vector<std::array<Way, 2>> pairs;
  for (std::size_t pair = 0; pair < way_count * way_count; pair++) {
    const std::array ways{static_cast<Way>(pair / way_count), static_cast<Way>(pair % way_count)};
    const bool both_atomic = ways[0] == Way::atomic && ways[1] == Way::atomic;
    if ((writes(ways[0]) || writes(ways[1])) && !both_atomic) pairs.push_back(ways);
  }
  forget(range_of(memory.data(), memory.size()));
  const std::size_t first_pc = 10 + (2 * rounds * static_cast<std::size_t>(GetParam()));
  for (std::size_t round = 0; round < rounds; round++) prepare(GetParam(), round);
  StartingGun gun;
  run_threads(2, [&](std::size_t self) {
    for (std::size_t round = 0; round < rounds; round++) {
      const std::size_t repeat = round / pairs.size();
      const std::array ways = pairs[round % pairs.size()];
      reach(ways[self], ways[1 - self], round, repeat % 2 == 0 ? 8 : 11,
            pc_numbered(first_pc + (2 * round) + self), [&] { gun.wait(round); });
    }
  });
  const std::set<std::size_t> found = rounds_with_a_race(take_races());
  for (std::size_t round = 0; round < rounds; round++) {
    EXPECT_TRUE(found.contains(round))
        << "round " << round << ", ways " << testing::PrintToString(pairs[round % pairs.size()]);
  }
}

INSTANTIATE_TEST_SUITE_P(Pasts, SameInstantTest,
                         testing::Values(Past::nothing, Past::summarized, Past::written, Past::read,
                                         Past::shared));

// The threads take turns along each line, so each keeps locking lines in which the other exchanges
// words, and deepening columns that the other is using.
TEST_F(ConcurrencyTest, NeighboursInALineLoseNoRecord) {
  constexpr std::size_t tiles = 500;
  constexpr std::size_t steps = 4;
  forget(range_of(memory.data(), memory.size()));
  Task* const outsider = create_task(TaskKind::fiber, 0, {.pc = pc_numbered(0)});
  StartingGun gun;
  run_threads(2, [&](std::size_t self) {
    for (std::size_t round = 0; round < tiles; round++) {
      gun.wait(round);
      for (std::size_t step = 0; step < steps; step++) {
        for (std::size_t granule = self; granule < granules_per_tile; granule += 2) {
          const AddressRange half{.begin = word(round, granule).begin + (4 * (step % 2)),
                                  .size = 4};
          checked_access(half, step < 2, pc_numbered(1 + step));
        }
        release(address_of(&round));
      }
    }
  });
  EXPECT_TRUE(take_races().empty());
  Task* const self = current_task();
  switch_to_task(outsider);
  for (std::size_t round = 0; round < tiles; round++) {
    for (std::size_t granule = 0; granule < granules_per_tile; granule++) {
      checked_access(word(round, granule), true, pc_numbered(100'000 + round));
    }
    ASSERT_EQ(take_races().size(), steps * granules_per_tile) << "round " << round;
  }
  switch_to_task(self);
}

// Were the lower granule locked only once another thread had given it a clock, that thread would
// hold it while it waits for the upper one.
TEST_F(ConcurrencyTest, RelaxedAtomicAcrossTwoGranulesLocksTheLowerFirst) {
  forget(word(0, 0));
  release(word(0, 1).begin);
  const Entry entry;
  const AtomicAccess access{.bytes = {.begin = word(0, 0).begin + 4, .size = 8}, .origin = {}};
  const LockedAtomic<2> locked(entry.thread(), access, abi::Order::relaxed);
  for (const std::size_t granule : {0, 1}) {
    const SyncObject* const object = first_sync_object(word(0, granule).begin);
    EXPECT_TRUE(object != nullptr && object->locked) << granule;
  }
}

// Stamps run out hundreds of times here, while every kind of state is in use.
TEST_F(ConcurrencyTest, SweepsNeitherInventNorLoseRaces) {
  limits.stamp_blocks = 2048;
  alignas(8) static std::array<char, 4096> table;
  alignas(8) static std::array<char, 64> guarded;
  static std::uint64_t counter;
  static long forgotten_flag;
  std::mutex mutex;
  void* handed_over = heap_allocate(48, 16, {});
  write(range_of(table.data(), table.size()), {.pc = pc_numbered(1)});
  run_threads(4, [&](std::size_t self) {
    if (self == 0) {
      checked_access(range_of(&forgotten_flag, 8), true, pc_numbered(2));
      return;
    }
    for (std::size_t turn = 0; turn < 150'000; turn++) {
      checked_access(range_of(&table[(turn * 37) % table.size()], 1), false, pc_numbered(3));
      atomic_update<std::uint64_t>(&counter, 1, abi::Update::add, abi::Order::acq_rel, {});
      const std::scoped_lock hold(mutex);
      lock_acquired(address_of(&mutex), LockMode::exclusive, {.pc = pc_numbered(4)});
      checked_access(range_of(&guarded[(turn * 3) % 60], 4), turn % 3 == 0, pc_numbered(5));
      heap_free(handed_over, {.pc = pc_numbered(6)});
      handed_over = heap_allocate(48, 16, {.pc = pc_numbered(7)});
      checked_access(range_of(handed_over, 20), true, pc_numbered(8));
      lock_releasing(address_of(&mutex), {});
    }
    if (self == 1) checked_access(range_of(&forgotten_flag, 8), false, pc_numbered(9));
  });
  EXPECT_EQ(counter, 3U * 150'000);
  const std::vector<Race> races = take_races();
  ASSERT_EQ(races.size(), 1U);
  EXPECT_EQ(races[0].bytes.begin, address_of(&forgotten_flag));
  const std::set stacks{frames_of(races[0].previous.stack), frames_of(races[0].current.stack)};
  EXPECT_EQ(stacks, (std::set<std::vector<Pc>>{{pc_numbered(2)}, {pc_numbered(9)}}));
}

// A reader outside the engine loads the tag and then the pointer, and a sweep may come between.
TEST(RecentMarksTest, ClearingLeavesThePointerThatAReaderMayFollow) {
  static RecentMarks recent;
  static Marks marks;
  const Address address{tile_size};
  recent.put(address, marks);
  recent.clear();
  EXPECT_EQ(recent.find(address), nullptr);
  const auto words = std::bit_cast<std::array<std::uintptr_t, 2 * RecentMarks::size>>(recent);
  EXPECT_EQ(std::ranges::count(words, raw(address_of(&marks))), 1);
}

TEST_F(ConcurrencyTest, ThreadThatNobodyAnnouncedIsCheckedFromThenOn) {
  static long before;
  static long after;
  checked_access(range_of(&before, 8), true, pc_numbered(1));
  std::thread([] {
    checked_access(range_of(&before, 8), true, pc_numbered(2));
    checked_access(range_of(&after, 8), true, pc_numbered(3));
    finish_thread();
  }).join();
  EXPECT_TRUE(take_races().empty());
  checked_access(range_of(&after, 8), false, pc_numbered(4));
  EXPECT_EQ(take_races().size(), 1U);
}

}  // namespace
}  // namespace heddle::racert
