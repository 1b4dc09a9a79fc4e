// Each test damages the engine's state as a bug might, and expects the checked build to notice.
#include "racert/heap.h"
#include "racert/heap/supply.h"
#include "racert/memory.h"
#include "racert/shadow/history.h"
#include "racert/state/world.h"
#include "racert/sweep/audit.h"
#include "racert/sweep/walk.h"
#include "racert/sync/sync_object.h"
#include "tests/racert/engine_fixture.h"

namespace heddle::racert {
namespace {

class InvariantsTest : public EngineTest {
 protected:
  void SetUp() override {
    if (!base::checked_build) GTEST_SKIP() << "Configure with -DHEDDLE_CHECKED=ON.";
    forget(range_of(memory.data(), sizeof memory));
  }

  // By way of C++, whatever the hooks in assembly could have done.
  static void access(bool is_write) {
    release(address_of(&memory.back()));
    (is_write ? write : read)(range_of(memory.data(), 8), {.pc = pc_numbered(1)});
  }

  static Stamp stamp_of_unjoined_task() {
    Task* const creator = current_task();
    Task* const task = create_task(TaskKind::fiber, 0, {.pc = pc_numbered(0)});
    switch_to_task(task);
    switch_to_task(creator);
    return task->stamp;
  }

  static Address cell() { return address_of(memory.data()); }

  alignas(tile_size) static inline std::array<long, granules_per_tile> memory;
};

// The damage is done in the child alone. Without it, the same steps must pass.
#define EXPECT_CAUGHT(damage, steps, message) \
  EXPECT_DEATH((damage, steps), message);     \
  steps

TEST_F(InvariantsTest, ClockThatGoesBack) {
  const Stamp old = current_task()->stamp;
  access(true);
  Task& task = *current_task();
  EXPECT_DEATH(task.clock.set(task.slot, old, this_thread->arena), "stamp >= get");
}

TEST_F(InvariantsTest, KeyThatWasNotPublished) {
  EXPECT_CAUGHT(advance(*this_thread, *current_task()), access(true), "key_for");
}

TEST_F(InvariantsTest, WordWithAColumnThatDoesNotExist) {
  access(true);
  Word& word = *shadow_of(cell());
  EXPECT_CAUGHT(word = word.with_column(), access(false), "columns.empty");
}

TEST_F(InvariantsTest, WordWithAStampOrASiteThatWasNeverGivenOut) {
  access(true);
  Word& word = *shadow_of(cell());
  EXPECT_CAUGHT(word = word.with(Stamp{raw(Stamp::unknowable) - 1}), access(true), "block_count");
  EXPECT_CAUGHT(word = Word(word.record().with(SiteId{1'000'000})), access(true), "is_in_use");
}

TEST_F(InvariantsTest, OlderRecordThatTheWordDoesNotFollow) {
  const Stamp foreign = stamp_of_unjoined_task();
  access(true);
  access(false);
  Record& older = links_of(cell()).columns[0].front();
  EXPECT_CAUGHT(older = older.with(foreign), force_sweep(), "knows.older.stamp");
}

TEST_F(InvariantsTest, MarksOfATileThatIsNotLocked) {
  const Entry entry;
  EXPECT_DEATH(marks_of(entry.thread(), tile_of(cell()), entry.task().slot), "holds.tile");
}

TEST_F(InvariantsTest, TileLockedOutsideTheEngine) {
  EXPECT_DEATH((void)HeldTile(*this_thread, tile_of(cell())), "is_inside_engine");
}

TEST_F(InvariantsTest, SyncObjectLockedUnderATile) {
  release(cell());
  const Entry entry;
  const HeldTile lock(entry.thread(), tile_of(cell()));
  EXPECT_DEATH((void)LockedGranule(entry.thread(), cell(), LockedGranule::IfNone::create),
               "the lock sync_object is taken while tile is held");
}

TEST_F(InvariantsTest, OriginThatClaimsTooMuch) {
  const Stamp foreign = stamp_of_unjoined_task();
  release(cell());
  Clock& clock = first_sync_object(cell())->clock;
  EXPECT_CAUGHT(clock.set(slot_of(foreign), foreign, this_thread->arena), release(cell()),
                "knows_all_of");
}

TEST_F(InvariantsTest, LiveBlockOnAFreeList) {
  const Block block = block_at(address_of(heap_allocate(48, 16, {}))).value_or(Block{});
  CachedClass& cached = *cached_class(&this_thread->heap, block.size_class);
  EXPECT_CAUGHT(cached.blocks.push_back(block.index), heap_allocate(48, 16, {}), "State::live");
}

TEST_F(InvariantsTest, SlotThatIsBothFreeAndInUse) {
  EXPECT_CAUGHT(timeline().free_slots.push_back(current_task()->slot), force_sweep(), "holders");
}

TEST_F(InvariantsTest, SweepThatOverlooksAClock) {
  // The other task knows the write and not the read, so their stamps may not merge.
  access(true);
  stamp_of_unjoined_task();
  access(false);
  const auto plan = [](bool notes_clocks) {
    const StoppedWorld stopped;
    complete_timeline(*this_thread);
    Renumbering renumbering(timeline());
    for_each_record(tile_of(cell()), [&](Record each) { renumbering.note_record(each.stamp()); });
    for (const Task* task : all_tasks()) {
      if (notes_clocks) renumbering.note_clock_entry(task->clock.get(this_thread->task->slot));
    }
    if (notes_clocks) renumbering.note_clock_entry(this_thread->task->last_released);
    renumbering.note_clock_entry(this_thread->task->stamp);
    renumbering.plan();
    audit_plan(renumbering);
  };
  EXPECT_DEATH(plan(false), "new_entry");
  plan(true);
}

}  // namespace
}  // namespace heddle::racert
