// Memory, containers and locks.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <cerrno>
#include <set>
#include <span>
#include <thread>
#include <vector>

#include "base/address.h"
#include "base/arena.h"
#include "base/fatal.h"
#include "base/hash.h"
#include "base/hash_map.h"
#include "base/lock.h"
#include "base/pages.h"
#include "base/process_barrier.h"
#include "base/stack_table.h"
#include "base/system_call.h"
#include "base/vector.h"

namespace heddle::base {
namespace {

using testing::ElementsAre;

template <class Function>
void run_in_threads(int count, Function function) {
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (int index = 0; index < count; index++) threads.emplace_back(function, index);
}

bool is_filled(const void* block, std::size_t size, char value) {
  const std::span bytes(static_cast<const char*>(block), size);
  return std::ranges::all_of(bytes, [value](char byte) { return byte == value; });
}

TEST(Address, RangeHoldsItsStartButNotItsEnd) {
  constexpr AddressRange range{.begin = Address{100}, .size = 10};
  EXPECT_FALSE(range.contains(Address{99}));
  EXPECT_TRUE(range.contains(Address{100}));
  EXPECT_TRUE(range.contains(Address{109}));
  EXPECT_FALSE(range.contains(range.end()));
  EXPECT_EQ(round_up(Address{17}, 16), Address{32});
  EXPECT_EQ(round_up(Address{16}, 16), Address{16});
  EXPECT_EQ(round_down(Address{31}, 16), Address{16});
}

TEST(Arena, BlocksAreZeroedAlignedAndApartAlsoWhenReused) {
  const std::vector<std::size_t> sizes = {
      1, 16, 17, 64, 192, 1024, 1025, largest_pooled_size, largest_pooled_size + 1};
  for (int round = 0; round < 2; round++) {
    std::vector<void*> blocks;
    for (const std::size_t size : sizes) {
      void* block = blocks.emplace_back(allocate(size));
      EXPECT_EQ(raw(address_of(block)) % (size % cache_line_size == 0 ? cache_line_size : 16), 0U);
      EXPECT_TRUE(is_filled(block, size, 0)) << size;
      std::fill_n(static_cast<char*>(block), size, blocks.size());
    }
    for (std::size_t index = 0; index < sizes.size(); index++) {
      EXPECT_TRUE(is_filled(blocks[index], sizes[index], index + 1)) << sizes[index];
      deallocate(blocks[index], sizes[index]);
    }
  }
}

TEST(Arena, GrowsPastItsFirstChunk) {
  std::set<void*> blocks;
  for (int count = 0; count < 300; count++) blocks.insert(allocate(largest_pooled_size));
  EXPECT_EQ(blocks.size(), 300U);
}

TEST(Arena, CachesNeverHandOutABlockTwice) {
  run_in_threads(4, [](int thread) {
    constexpr std::size_t size = 48;
    ArenaCache cache;
    std::vector<void*> blocks(500);
    for (int round = 0; round < 50; round++) {
      for (void*& block : blocks)
        std::fill_n(static_cast<char*>(block = cache.take(size)), size, thread);
      ASSERT_EQ(std::set(blocks.begin(), blocks.end()).size(), blocks.size());
      for (void* block : blocks) {
        ASSERT_TRUE(is_filled(block, size, thread));
        cache.give(block, size);
      }
    }
  });
}

TEST(Arena, ACacheReturnsItsSurplus) {
  ArenaCache giver;
  std::set<void*> given;
  for (int count = 0; count < 200; count++) given.insert(allocate(800));
  for (void* block : given) giver.give(block, 800);
  EXPECT_TRUE(given.contains(allocate(800)));
}

TEST(Pages, DiscardingSparesPartialPages) {
  auto* pages = static_cast<char*>(map_pages(3 * page_size));
  std::fill_n(pages, 3 * page_size, 1);
  discard_pages(range_of(pages + 1, (3 * page_size) - 2));
  EXPECT_TRUE(is_filled(pages, page_size, 1));
  EXPECT_TRUE(is_filled(pages + page_size, page_size, 0));
  EXPECT_TRUE(is_filled(pages + (2 * page_size), page_size, 1));
  unmap_pages(range_of(pages, 3 * page_size));
}

TEST(Fatal, NamesTheCauseAndEndsTheProcess) {
  EXPECT_EXIT(map_pages(SIZE_MAX / 2), testing::ExitedWithCode(fatal_status),
              "^heddle: out of memory.*ulimit -v");
  const rlimit no_core{};
  setrlimit(RLIMIT_CORE, &no_core);
  EXPECT_DEATH(HEDDLE_CHECK(page_size == 1), "memory_test.cc:[0-9]+: expected page_size == 1");
}

TEST(SystemCall, ReturnsTheErrorAndLeavesErrno) {
  errno = EDOM;
  EXPECT_EQ(system_call(SYS_close, -1), -EBADF);
  EXPECT_EQ(errno, EDOM);
}

TEST(Vector, KeepsItsOrderThroughEdits) {
  Vector<int> vector;
  for (const int item : {1, 2, 4, 5}) vector.push_back(item);
  vector.insert(vector.begin() + 2, 3);  // This one makes it grow.
  vector.erase(vector.begin());
  EXPECT_EQ(vector.pop_back(), 5);
  vector.resize(5);
  EXPECT_THAT(std::vector(vector.begin(), vector.end()), ElementsAre(2, 3, 4, 0, 0));
  vector.release();
  EXPECT_TRUE(vector.empty());
}

TEST(Hash, OneBitChangesAboutHalfOfTheResult) {
  int changed = 0;
  for (int bit = 0; bit < 64; bit++) {
    changed += std::popcount(mix(12345, 0) ^ mix(12345, std::uint64_t{1} << bit));
  }
  EXPECT_NEAR(changed / 64.0, 32, 6);
}

TEST(HashMap, FindsWhatWasInsertedAndNothingElse) {
  HashMap<int> map;
  EXPECT_EQ(map.find(0), nullptr);
  for (int index = 0; index < 1000; index++) map.insert(index * page_size, -1);
  for (int index = 0; index < 1000; index++) map.insert(index * page_size, index);
  for (int index = 0; index < 1000; index++) {
    ASSERT_EQ(map.find_or_compute(index * page_size, [] { return -2; }), index);
    ASSERT_EQ(map.find((index * page_size) + 1), nullptr);
  }
  map.release();
  EXPECT_EQ(map.find(0), nullptr);
}

TEST(Lock, ExcludesOtherThreadsAlsoWhenTheySleep) {
  Lock<LockRank::arena> lock;
  int count = 0;
  run_in_threads(4, [&](int) {
    for (int round = 0; round < 5000; round++) {
      const Hold hold(lock);
      const int before = count;
      if (round % 1000 == 0) std::this_thread::yield();
      count = before + 1;
    }
  });
  EXPECT_EQ(count, 20'000);
}

// Each side stores its flag and loads the other's. Without a fence, both could load the old value.
TEST(ProcessBarrier, StandsInForAnotherThreadsFence) {
  constexpr int rounds = 200;
  prepare_process_barrier();
  std::array<std::atomic<int>, 2> flags{};
  std::atomic<int> arrivals = 0;
  std::array<std::array<bool, rounds + 1>, 2> saw_other{};
  run_in_threads(2, [&](int side) {
    for (int round = 1; round <= rounds; round++) {
      arrivals++;
      for (Backoff backoff; arrivals < 2 * round;) backoff.pause();
      // Relaxed, since the barriers are what must order these two.
      flags[side].store(round, std::memory_order_relaxed);
      side == 0 ? process_barrier() : compiler_barrier();
      saw_other[side][round] = flags[1 - side].load(std::memory_order_relaxed) >= round;
    }
  });
  for (int round = 1; round <= rounds; round++) {
    ASSERT_TRUE(saw_other[0][round] || saw_other[1][round]) << round;
  }
}

TEST(StackTable, StoresEachStackOnceInnermostFirst) {
  StackTable table;
  const StackId stack = table.add(std::array{Pc{30}, Pc{20}, Pc{10}});
  const std::size_t size = table.size();
  EXPECT_EQ(table.extend(table.add(std::array{Pc{20}, Pc{10}}), Pc{30}), stack);
  EXPECT_EQ(table.size(), size);
  EXPECT_EQ(table.add({}), StackId::empty);
  std::vector<Pc> buffer(2);
  EXPECT_EQ(table.frames(stack, buffer).size(), 2U);
  EXPECT_THAT(buffer, ElementsAre(Pc{30}, Pc{20}));
  EXPECT_TRUE(table.frames(StackId::empty, buffer).empty());
}

TEST(StackTable, ThreadsAgreeWhileItGrows) {
  StackTable table;
  std::array<std::vector<StackId>, 3> stacks;
  run_in_threads(3, [&](int thread) {
    for (std::uintptr_t pc = 100; pc < 5100; pc++) {
      stacks[thread].push_back(table.add(std::array{Pc{pc}, Pc{10 + (pc % 7)}}));
    }
  });
  EXPECT_EQ(stacks[0], stacks[1]);
  EXPECT_EQ(stacks[0], stacks[2]);
  EXPECT_EQ(std::set(stacks[0].begin(), stacks[0].end()).size(), 5000U);
}

}  // namespace
}  // namespace heddle::base
