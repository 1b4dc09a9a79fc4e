// Many tasks, many readers, many stacks, any layout of the address space, and the heap.
#include <cstring>
#include <set>

#include "racert/heap.h"
#include "racert/layout/blocks.h"
#include "racert/memory.h"
#include "racert/shadow/marks.h"
#include "racert/state/timeline.h"
#include "racert/sync/sync_object.h"
#include "tests/racert/engine_fixture.h"

extern "C" void __tsan_func_entry(heddle::Pc return_address);
extern "C" void __tsan_func_exit();

namespace heddle::racert {
namespace {

using TasksTest = EngineTest;
using MarksTest = EngineTest;
using StacksTest = EngineTest;
using HeapTest = EngineTest;

template <class Function>
Task* run_in_new_task(Function function) {
  Task* const creator = current_task();
  Task* const task = create_task(TaskKind::fiber, 0, {.pc = pc_numbered(0)});
  switch_to_task(task);
  function();
  switch_to_task(creator);
  return task;
}

TEST_F(TasksTest, FindsTheOneReaderInTenThousandThatWasNotJoined) {
  static long shared;
  std::vector<Task*> readers(10'000);
  for (Task*& reader : readers) {
    reader = run_in_new_task([] { checked_access(range_of(&shared, 8), false, pc_numbered(1)); });
  }
  Task* const straggler = readers[7777];
  for (Task* reader : readers) {
    if (reader != straggler) join_task(reader);
  }
  checked_access(range_of(&shared, 8), true, pc_numbered(2));
  const std::vector<Race> races = take_races();
  ASSERT_EQ(races.size(), 1U);
  EXPECT_EQ(races[0].previous.task.id, id_of(straggler));
}

TEST_F(TasksTest, EndlessShortTasksReuseSlotsAndKeepAnOldAccess) {
  static long old;
  const std::size_t slots_before = timeline().slot_count;
  detach_task(run_in_new_task([] { checked_access(range_of(&old, 8), true, pc_numbered(1)); }));
  for (std::size_t count = 0; count < 300'000; count++) {
    Task* const task = run_in_new_task([] {
      void* const block = heap_allocate(8, 16, {.pc = pc_numbered(2)});
      checked_access(range_of(block, 8), true, pc_numbered(3));
      heap_free(block, {.pc = pc_numbered(4)});
    });
    count % 2 == 0 ? join_task(task) : detach_task(task);
  }
  EXPECT_LT(timeline().slot_count - slots_before, 1000U);
  EXPECT_LT(timeline().identities.size(), 50'000U);
  EXPECT_TRUE(take_races().empty());
  checked_access(range_of(&old, 8), false, pc_numbered(5));
  const std::vector<Race> races = take_races();
  ASSERT_EQ(races.size(), 1U);
  EXPECT_EQ(frames_of(races[0].previous.stack), std::vector{pc_numbered(1)});
  EXPECT_TRUE(races[0].previous.task.finished);
}

// Two tasks read the start of a tile at once. Returns them.
std::array<Task*, 2> read_concurrently(std::span<long> tile) {
  std::array<Task*, 2> readers{};
  for (Task*& reader : readers) {
    reader = run_in_new_task([&] {
      for (long& cell : tile.first(20)) checked_access(range_of(&cell, 8), false, pc_numbered(1));
    });
  }
  return readers;
}

TEST_F(MarksTest, UnsharingHidesNoReadFromAWriterThatDoesNotKnowIt) {
  alignas(tile_size) static std::array<long, granules_per_tile> tile;
  Task* const outsider = create_task(TaskKind::fiber, 0, {.pc = pc_numbered(0)});
  for (Task* reader : read_concurrently(tile)) join_task(reader);
  for (long& cell : std::span(tile).first(3))
    checked_access(range_of(&cell, 8), true, pc_numbered(2));
  ASSERT_FALSE(shadow_of(address_of(&tile[5]))->is_shared());
  EXPECT_TRUE(take_races().empty());
  switch_to_task(outsider);
  checked_access(range_of(&tile[5], 8), true, pc_numbered(3));
  EXPECT_FALSE(take_races().empty());
}

TEST_F(MarksTest, WriterThatMissesAReaderUnsharesNoNeighbour) {
  alignas(tile_size) static std::array<long, granules_per_tile> tile;
  const auto [joined, straggler] = read_concurrently(tile);
  join_task(joined);
  const AddressRange cell = range_of(&tile[21], 8);
  join_task(run_in_new_task([&] {
    Task* const reader = run_in_new_task([&] { checked_access(cell, false, pc_numbered(2)); });
    checked_access(cell, false, pc_numbered(2));
    join_task(reader);
  }));
  ASSERT_TRUE(shadow_of(cell.begin)->is_shared());
  checked_access(cell, true, pc_numbered(2));
  EXPECT_TRUE(take_races().empty());
  checked_access(range_of(&tile[18], 8), true, pc_numbered(3));
  const std::vector<Race> races = take_races();
  ASSERT_EQ(races.size(), 1U);
  EXPECT_EQ(races[0].previous.task.id, id_of(straggler));
}

// Later readers, which know the write, make the granule shared.
TEST_F(MarksTest, ReaderThatHadMarksBeforeAWriteMeetsIt) {
  alignas(tile_size) static std::array<long, granules_per_tile> tile;
  const AddressRange cell = range_of(&tile[30], 8);
  const auto [other, reader] = read_concurrently(tile);
  checked_access(cell, true, pc_numbered(2));
  run_in_new_task([&] { checked_access(cell, false, pc_numbered(3)); });
  for (long& each : std::span(tile).subspan(25))
    checked_access(range_of(&each, 8), false, pc_numbered(3));
  EXPECT_TRUE(take_races().empty());
  switch_to_task(reader);
  ASSERT_NE(find_own_marks(*this_thread, cell.begin), nullptr);
  checked_access(cell, false, pc_numbered(1));
  EXPECT_EQ(take_races().size(), 1U);
}

// The first clock has the home that both addresses share, and the second is found in its tile.
TEST_F(TasksTest, LocksWithOneHomeKeepTheirOwnClocks) {
  constexpr std::size_t distance = home_count * base::cache_line_size;
  static std::array<char, distance + 8> room;
  static std::array<long, 2> guarded;
  const std::array locks{address_of(&room[0]), address_of(&room[distance])};
  ASSERT_EQ(&home_of(locks[0]), &home_of(locks[1]));
  for (const std::size_t first : {0, 1}) {
    forget(range_of(room.data(), room.size()));
    forget(range_of(guarded.data(), sizeof guarded));
    for (const std::size_t each : {first, 1 - first}) {
      run_in_new_task([&] {
        checked_access(range_of(&guarded[each], 8), true, pc_numbered(1));
        release(locks[each]);
      });
    }
    EXPECT_EQ(first_sync_object(locks[first]), &home_of(locks[first]));
    run_in_new_task([&] {
      acquire(locks[1]);
      for (long& each : guarded) checked_access(range_of(&each, 8), false, pc_numbered(2 + first));
    });
    const std::vector<Race> races = take_races();
    ASSERT_EQ(races.size(), 1U);
    EXPECT_EQ(races[0].bytes.begin, address_of(guarded.data()));
  }
}

// The join of these two trees is remembered, and must not be once the follower has moved on.
TEST_F(TasksTest, ClockThatChangesInPlaceIsJoinedAgain) {
  const Entry entry;
  base::ArenaCache& arena = entry.thread().arena;
  const Slot slot{1000};
  ClockTree leader;
  ClockTree follower;
  leader.set(slot, Stamp{50}, arena);
  follower.set(slot, Stamp{40}, arena);
  const auto joined = [&] {
    ClockTree copy;
    copy.assign(leader, arena);
    copy.join(follower, arena);
    const Stamp stamp = copy.get(slot);
    copy.assign({}, arena);
    return stamp;
  };
  EXPECT_EQ(joined(), Stamp{50});
  follower.set(slot, Stamp{60}, arena);
  EXPECT_EQ(joined(), Stamp{60});
  ClockTree later;
  later.set(slot, Stamp{70}, arena);
  later.set(Slot{1001}, Stamp{1}, arena);
  leader.set(Slot{1002}, Stamp{1}, arena);
  follower.set(Slot{1002}, Stamp{1}, arena);
  EXPECT_EQ(joined(), Stamp{60});
  leader.join(later, arena);
  EXPECT_EQ(joined(), Stamp{70});
}

// The checker has passed over the first record once, and must not pass over the one in its place.
TEST_F(TasksTest, DisputedGranuleMeetsARecordThatReplacedAKnownOne) {
  static long shared;
  static long lock;
  const AddressRange cell = range_of(&shared, 8);
  Task* const self = current_task();
  Task* const writer = run_in_new_task([&] {
    checked_access(cell, true, pc_numbered(1));
    release(address_of(&lock));
  });
  checked_access(cell, false, pc_numbered(2));
  EXPECT_EQ(take_races().size(), 1U);
  acquire(address_of(&lock));
  checked_access(cell, false, pc_numbered(3));
  release(address_of(&lock));
  switch_to_task(writer);
  acquire(address_of(&lock));
  checked_access(cell, true, pc_numbered(1));
  switch_to_task(self);
  EXPECT_TRUE(take_races().empty());
  checked_access(cell, false, pc_numbered(4));
  EXPECT_EQ(take_races().size(), 1U);
}

// Any block that a task or a lock fails to give back makes the arena hand out new addresses.
TEST_F(TasksTest, TasksAndLocksGiveTheirClocksBack) {
  static long lock;
  std::vector<Task*> crowd(200);
  for (Task*& task : crowd) task = run_in_new_task([] { release(address_of(&lock)); });
  acquire(address_of(&lock));
  const auto churn = [] {
    for (int round = 0; round < 5000; round++) {
      join_task(run_in_new_task([] { release(address_of(&lock)); }));
      forget(range_of(&lock, sizeof lock));
    }
    force_sweep();
    return address_of(base::allocate(1008));
  };
  const Address before = churn();
  EXPECT_LT(churn() - before, 100'000U);
  for (Task* task : crowd) join_task(task);
}

void write_at_every_leaf(std::span<long> cells) {
  if (cells.size() == 1) return checked_access(range_of(cells.data(), 8), true, pc_numbered(1));
  for (const std::size_t half : {0, 1}) {
    __tsan_func_entry(pc_numbered(10 + half));
    write_at_every_leaf(cells.subspan(half * cells.size() / 2, cells.size() / 2));
    __tsan_func_exit();
  }
}

TEST_F(StacksTest, RunawayRecursionIsCutShortAndSaysSo) {
  static std::array<long, 1 << 18> cells;
  const std::size_t frames_before = base::stack_table().size();
  run_in_new_task([] { write_at_every_leaf(cells); });
  EXPECT_LT(base::stack_table().size() - frames_before, cells.size() / 8);
  checked_access(range_of(&cells.front(), 8), false, pc_numbered(2));
  checked_access(range_of(&cells.back(), 8), false, pc_numbered(2));
  const std::vector<Race> races = take_races();
  ASSERT_EQ(races.size(), 2U);
  EXPECT_EQ(frames_of(races[0].previous.stack).size(), 19U);
  EXPECT_EQ(frames_of(races[1].previous.stack),
            (std::vector{pc_numbered(1), pc_numbered(11), base::omitted_frames}));
}

// Each byte is written from one of six places, as in a sort.
TEST_F(StacksTest, EndlessCombinationsOfPlacesAreApproximatedAndSaySo) {
  alignas(8) static std::array<char, 1 << 20> bytes;
  const auto place_of = [](std::size_t index) {
    return pc_numbered(500 + (base::mix(index, 0) % 6));
  };
  run_in_new_task([&] {
    for (std::size_t index = 0; index < bytes.size(); index++) {
      checked_access(range_of(&bytes[index], 1), true, place_of(index));
    }
  });
  std::set<SiteId> sites;
  for (std::size_t index = 0; index < bytes.size(); index += 8) {
    sites.insert(shadow_of(address_of(&bytes[index]))->record().site());
  }
  EXPECT_LT(sites.size(), limits.exact_mixed_sites);
  checked_access(range_of(&bytes[3], 1), false, pc_numbered(1));
  checked_access(range_of(&bytes.back(), 1), false, pc_numbered(2));
  const std::vector<Race> races = take_races();
  ASSERT_EQ(races.size(), 2U);
  EXPECT_FALSE(races[0].previous.is_approximate);
  EXPECT_EQ(frames_of(races[0].previous.stack), std::vector{place_of(3)});
  EXPECT_TRUE(races[1].previous.is_approximate);
  EXPECT_EQ(races[1].previous.kind, AccessKind::write);
  EXPECT_LT(raw(frames_of(races[1].previous.stack).at(0)) - raw(pc_numbered(500)), 6U);
}

TEST_F(StacksTest, RaceIsReportedWhenNoRoomIsLeftForItsStack) {
  static std::array<long, 512> cells;
  limits.sites = 64;
  run_in_new_task([] {
    for (std::size_t index = 0; index < cells.size(); index++) {
      checked_access(range_of(&cells[index], 8), true, pc_numbered(100 + index));
    }
  });
  checked_access(range_of(&cells.back(), 8), false, pc_numbered(1));
  const std::vector<Race> races = take_races();
  ASSERT_EQ(races.size(), 1U);
  EXPECT_EQ(races[0].previous.stack, base::StackId::empty);
  EXPECT_EQ(races[0].previous.kind, AccessKind::write);
}

// With 32 bits of randomisation, the program and the mappings each move by up to 16 slices.
// Mappings begin below the stack, or lower with an unlimited stack, or grow upwards in the legacy
// layout.
TEST(LayoutTest, ThereIsOneForEveryPlaceThatTheKernelMayChoose) {
  for (std::size_t program = 0x55; program <= 0x65; program++) {
    for (const auto [lowest, upwards] : {std::pair{0x6f, false}, {0x05, false}, {0x2a, true}}) {
      for (std::size_t mappings = lowest; mappings <= lowest + 16U; mappings++) {
        Slices occupied;
        for (const std::size_t slice : {0UL, program, program + 1, mappings, 0x7fUL}) {
          occupied[slice] = true;
        }
        const std::optional<Layout> layout = choose_layout(occupied, mappings, upwards);
        ASSERT_TRUE(layout) << program << ' ' << mappings;
        EXPECT_EQ(layout->program & occupied, occupied);
        for (std::size_t slice = 0; slice < slice_count; slice++) {
          if (!layout->program[slice]) continue;
          const std::size_t shadow = slice ^ layout->flip_in_slices;
          EXPECT_FALSE(layout->program[shadow]);
          EXPECT_GE(slice - layout->first_tile_slice, tile_slices);
          EXPECT_GE(shadow - layout->first_tile_slice, tile_slices);
        }
      }
    }
  }
}

TEST_F(HeapTest, FindsABlockFromAnyAddressInIt) {
  for (std::size_t size = 1; size < 40 << 20; size += 1 + (size / 3)) {
    char* const block = static_cast<char*>(heap_allocate(size, 16, {.pc = pc_numbered(size)}));
    for (const std::size_t offset : {0UL, size / 2, size - 1}) {
      block[offset] = 1;
      MemoryDescription found;
      ASSERT_TRUE(describe_heap_block(address_of(block + offset), found));
      EXPECT_EQ(found.block.begin, address_of(block));
      EXPECT_EQ(found.block.size, size);
      EXPECT_EQ(frames_of(found.allocated_at), std::vector{pc_numbered(size)});
    }
    heap_free(block, {});
  }
}

TEST_F(HeapTest, AlignsZeroesAndResizes) {
  for (std::size_t size = 16; size <= 4 << 20; size *= 2) {
    void* const aligned = heap_allocate(size + 40, size, {});
    EXPECT_EQ(raw(address_of(aligned)) % size, 0U);
    heap_free(aligned, {});
    for (int reuse = 0; reuse < 3; reuse++) {
      char* block = static_cast<char*>(heap_allocate_zeroed(size - 2, {}));
      EXPECT_EQ(std::count(block, block + size - 2, 0), size - 2);
      std::memset(block, 7, size - 2);
      for (const std::size_t new_size : {size, 3 * size}) {
        block = static_cast<char*>(heap_reallocate(block, new_size, {}));
        EXPECT_EQ(heap_block_size(block), new_size);
        EXPECT_EQ(std::count(block, block + size - 2, 7), size - 2);
      }
      heap_free(block, {});
    }
  }
  EXPECT_TRUE(take_races().empty());
}

TEST_F(HeapTest, RefusesWhatCannotBeHad) {
  EXPECT_EQ(heap_allocate(~std::size_t{0}, 16, {}), nullptr);
  EXPECT_EQ(heap_allocate(16, std::size_t{1} << 62, {}), nullptr);
  void* const block = heap_allocate(16, 16, {});
  EXPECT_EQ(heap_reallocate(block, ~std::size_t{0} - 5, {}), nullptr);
  EXPECT_DEATH(heap_free(static_cast<char*>(block) + 8, {}), "malloc did not return");
  heap_free(block, {});
  EXPECT_DEATH(heap_free(block, {}), "double free");
}

TEST_F(HeapTest, ReuseOfABlockAddsNoOrderAndKeepsNoHistory) {
  static long shared;
  void* first = nullptr;
  run_in_new_task([&] {
    checked_access(range_of(&shared, 8), true, pc_numbered(1));
    first = heap_allocate(2000, 16, {});
    checked_access(range_of(first, 100), true, pc_numbered(2));
    heap_free(first, {.pc = pc_numbered(3)});
  });
  ASSERT_EQ(heap_allocate(2000, 16, {}), first);
  checked_access(range_of(first, 2000), true, pc_numbered(4));
  EXPECT_TRUE(take_races().empty());
  checked_access(range_of(&shared, 8), true, pc_numbered(5));
  EXPECT_EQ(take_races().size(), 1U);
}

}  // namespace
}  // namespace heddle::racert
