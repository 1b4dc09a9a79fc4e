// The engine under real threads: accesses at the same instant, bias, frozen marks and sweeps.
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

constexpr std::size_t rounds = 2000;
alignas(tile_size) std::array<char, rounds * tile_size> memory;

AddressRange word(std::size_t round, std::size_t granule) {
  return range_of(&memory[(round * tile_size) + (8 * granule)], 8);
}

std::size_t rounds_with_a_race(const std::vector<Race>& races) {
  std::set<std::size_t> seen;
  for (const Race& race : races) seen.insert((race.bytes.begin - word(0, 0).begin) / tile_size);
  return seen.size();
}

TEST_F(ConcurrencyTest, WritesAtTheSameInstantAreReported) {
  forget(range_of(memory.data(), memory.size()));
  StartingGun gun;
  run_threads(2, [&](std::size_t self) {
    for (std::size_t round = 0; round < rounds; round++) {
      // One of the two has the tile biased, unless it is still paying for the last revocation.
      if (self == round % 2) checked_access(word(round, 1), true, pc_numbered(1));
      gun.wait(round);
      checked_access(word(round, 0), true, pc_numbered(10 + (2 * round) + self));
    }
  });
  EXPECT_EQ(rounds_with_a_race(take_races()), rounds);
}

TEST_F(ConcurrencyTest, UnlockedMarkAndWriteAtTheSameInstantAreReported) {
  forget(range_of(memory.data(), memory.size()));
  StartingGun gun;
  run_threads(2, [&](std::size_t self) {
    for (std::size_t round = 0; round < rounds; round++) {
      // The writer reads first, so the reader goes to its marks and verifies the whole tile.
      if (self == 1) gun.wait(2 * round);
      for (std::size_t granule = 1; granule < 5; granule++) {
        checked_access(word(round, granule), false, pc_numbered(2));
      }
      if (self == 0) gun.wait(2 * round);
      gun.wait((2 * round) + 1);
      checked_access(word(round, 9), self == 0, pc_numbered(10'000 + (2 * round) + self));
    }
  });
  EXPECT_EQ(rounds_with_a_race(take_races()), rounds);
}

// Every other round also has a range, which takes the tile's lock, meet the word's own.
TEST_F(ConcurrencyTest, AccessesToAContendedWordAtTheSameInstantAreReported) {
  forget(range_of(memory.data(), memory.size()));
  for (std::size_t round = 0; round < rounds; round++) {
    for (const bool write : {true, false, true}) {
      checked_access(word(round, 0), write, pc_numbered(1));
      make_tile_shared(word(round, 0).begin);
      release(address_of(&rounds));
    }
    ASSERT_TRUE(shadow_of(word(round, 0).begin)->is_contended());
  }
  StartingGun gun;
  run_threads(2, [&](std::size_t self) {
    for (std::size_t round = 0; round < rounds; round++) {
      const bool is_range = self == 0 && round % 2 == 0;
      gun.wait(round);
      checked_access({.begin = word(round, 0).begin, .size = is_range ? 128U : 8U},
                     (round / 2) % 3 != self, pc_numbered(20'000 + (2 * round) + self));
    }
  });
  EXPECT_EQ(rounds_with_a_race(take_races()), rounds);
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
