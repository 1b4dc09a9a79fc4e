#include "racert/hooks/x86_64/layout.h"

#include <bit>
#include <cstddef>

#include "racert/shadow/covered.h"
#include "racert/sites/sites.h"

namespace heddle::racert {

static_assert(STATE_KEY == offsetof(abi::ThreadState, key));
static_assert(STATE_FLIP == offsetof(abi::ThreadState, shadow_flip));
static_assert(STATE_TOP == offsetof(abi::ThreadState, top));
static_assert(STATE_NEEDS == offsetof(abi::ThreadState, needs));
static_assert(FRAME_HASH == offsetof(abi::Frame, hash));

static_assert(THREAD_ACTIVITY == offsetof(Thread, activity));
static_assert(THREAD_CHORES == offsetof(Thread, chores));
static_assert(THREAD_TASK == offsetof(Thread, task));
static_assert(THREAD_RECENT_MARKS == offsetof(Thread, recent_marks));
static_assert(THREAD_RECENT_SITES == offsetof(Thread, recent_sites));
static_assert(RECENT_MARKS_COUNT == RecentMarks::size && RecentMarks::tile_bits == 9);
static_assert(RECENT_SITES_COUNT == RecentSites::size && RecentSites::shortest_call == 4);
static_assert(static_cast<int>(Activity::idle) == 0 && static_cast<int>(Activity::busy) == BUSY);

static_assert(TASK_CLOCK_STAMPS == offsetof(Task, clock) + Clock::offset_of_flat());
static_assert(TASK_CLOCK_SIZE == offsetof(Task, clock) + Clock::offset_of_size());
static_assert(TASK_STAMP == offsetof(Task, stamp));
static_assert(TASK_LAST_RECORDED == offsetof(Task, last_recorded));
static_assert(TASK_SLOT == offsetof(Task, slot));
static_assert(TASK_HOOK_SALT == offsetof(Task, hook_salt));

static_assert(offsetof(Marks, latest) == 0 && MARKS_SLOT == offsetof(Marks, slot));

static_assert(LONGEST_TESTED_RANGE == longest_tested_range);

static_assert(STAMP_SHIFT == abi::stamp_shift && STAMP_BITS == abi::stamp_bits);
static_assert(1 << STAMP_BITS_IN_BLOCK == stamps_per_block);
static_assert(WRITTEN_SHIFT == abi::written_shift && FLAG_SHIFT == abi::flag_shift);
static_assert(SITE_SHIFT == abi::site_shift);
static_assert(std::uint64_t{BIRTH_CODE} << WRITTEN_SHIFT == Record::birth({}, {}).bits());
static_assert(std::uint64_t{STAND_IN_CODE} << WRITTEN_SHIFT == Word::blank().bits());
static_assert(Word::shared({.readable = 5}).bits() ==
              ((std::uint64_t{SHARED_CODE} << WRITTEN_SHIFT) | (std::uint64_t{5} << SITE_SHIFT)));
static_assert(static_cast<std::uint64_t>(LOCKED) == Word::locked().bits());

static_assert(CALLER_MULTIPLIER == caller_multiplier);
static_assert(KIND_MULTIPLIER == key_of(AccessKind::read));
static_assert(std::uint64_t{2} * KIND_MULTIPLIER == key_of(AccessKind::write));
static_assert(mixed_site_key(SiteId{3}, SiteId{5}, 7) ==
              std::rotr(0x3'00005'07 * std::uint64_t{MIXED_MULTIPLIER}, MIXED_ROTATION));

}  // namespace heddle::racert
