// A stack is a goroutine's, or in a processor's cache, or in its pool as used or trimmed. `lock`
// guards the pools and `turns`. The monitor takes a stack out of its pool before it discards the
// pages, so it never discards those of one in use. Slots are never unmapped.
#include "runtime/goroutines/scheduler/state/stacks.h"

#include <sys/mman.h>

#include <atomic>
#include <bit>

#include "base/file.h"
#include "base/lock.h"
#include "base/pages.h"
#include "base/strings.h"
#include "base/system_call.h"
#include "base/vector.h"
#include "runtime/events/goroutines.h"
#include "runtime/goroutines/scheduler/support/settings.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"

namespace heddle::goroutines {
namespace {

constexpr int madv_guard_install = 102;  // Since Linux 6.13.
constexpr std::size_t guard_size = 16 << 10;
constexpr std::size_t chunk_size = 32 << 20;
constexpr Nanoseconds idle_time = second / 2;
constexpr std::size_t stacks_trimmed_at_once = 256;

// Instrumented frames are larger, and a report is written on the stack of whoever found the race.
constexpr std::size_t race_headroom = 64 << 10;
// The engine's first frames share the stack's first page.
constexpr std::size_t race_share_of_page = 1024;

struct Pool {
  AddressRange unused;
  base::Vector<Stack> used;     // They hold memory.
  base::Vector<Stack> trimmed;  // They hold none.
  std::size_t fewest_used = 0;  // Since the last review.
  std::size_t surplus = 0;      // Still to be trimmed.
};

constinit SpinLock<base::LockRank::goroutine_pools> lock;
constinit std::array<Pool, static_cast<std::size_t>(StackClass::largest) + 1> pools{};
constinit base::Vector<Address> turns;  // The guard of each GuardedTurn.
constinit Instant next_review{};
constinit std::atomic<std::size_t> protected_stacks = 0;

Pool& pool_of(StackClass size) { return pools[static_cast<std::size_t>(size)]; }

std::size_t usable_size(StackClass size) {
  return events::checks_races() ? size_of(size) + race_headroom - race_share_of_page
                                : size_of(size);
}

std::size_t slot_size(StackClass size) {
  const std::size_t usable = usable_size(size);
  return guard_size + round_up(usable + events::bytes_above_stack(usable), base::page_size);
}

// Half of the mappings that the kernel allows, at two for each stack.
std::size_t most_protected_stacks() {
  if (settings().protected_stacks >= 0) return settings().protected_stacks;
  static constinit std::atomic<std::size_t> most = 0;
  if (most == 0) {
    base::Text text;
    base::read_file("/proc/sys/vm/max_map_count", 100, text);
    most = base::parse_number(base::trim(text.view())).value_or(65530) / 4;
  }
  return most;
}

void protect(AddressRange guard, int protection) {
  if (base::system_call(SYS_mprotect, guard.begin, guard.size, protection) != 0) {
    base::fatal("cannot guard a goroutine's stack. Raise vm.max_map_count.");
  }
}

void install_guard(Stack& stack) {
  const AddressRange guard = stack.guard();
  if (settings().protected_stacks < 0 &&
      base::system_call(SYS_madvise, guard.begin, guard.size, madv_guard_install) == 0) {
    return;
  }
  stack.is_guarded_by_turns = protected_stacks++ >= most_protected_stacks();
  if (!stack.is_guarded_by_turns) protect(guard, PROT_NONE);
}

Address take_slot(Pool& pool, std::size_t size) {
  if (pool.unused.size == 0) {
    const std::size_t bytes = std::max<std::size_t>(chunk_size / size, 1) * size;
    pool.unused = range_of(base::map_pages(bytes), bytes);
    base::system_call(SYS_madvise, pool.unused.begin, bytes, MADV_NOHUGEPAGE);
  }
  pool.unused.size -= size;
  return pool.unused.end();
}

Stack take_surplus(Pool& pool) {
  const base::Hold hold(lock);
  pool.surplus = std::min(pool.surplus, pool.used.size());
  if (pool.surplus == 0) return {};
  pool.surplus--;
  pool.fewest_used = std::min(pool.fewest_used, pool.used.size() - 1);
  return pool.used.pop_back();
}

// Returns whether any stack holds memory.
bool review_pools(Instant time) {
  const base::Hold hold(lock);
  const bool is_due = time >= next_review;
  if (is_due) next_review = time + idle_time;
  bool any = false;
  for (Pool& pool : pools) {
    if (is_due) pool.surplus = std::exchange(pool.fewest_used, pool.used.size());
    any |= !pool.used.empty();
  }
  return any;
}

}  // namespace

StackClass stack_class_for(std::size_t bytes) {
  bytes = std::clamp(bytes, size_of(StackClass::smallest), size_of(StackClass::largest));
  return static_cast<StackClass>(std::bit_width(bytes - 1));
}

AddressRange Stack::usable() const { return {bottom, usable_size(size)}; }
AddressRange Stack::guard() const { return {bottom - guard_size, guard_size}; }

GuardedTurn::GuardedTurn(const Stack& stack) : guard_(stack.guard()) {
  const base::Hold hold(lock);
  turns.push_back(guard_.begin);
  protect(guard_, PROT_NONE);
}

GuardedTurn::~GuardedTurn() {
  const base::Hold hold(lock);
  turns.erase(std::ranges::find(turns, guard_.begin));
  if (std::ranges::count(turns, guard_.begin) == 0) protect(guard_, PROT_READ | PROT_WRITE);
}

Stack allocate_stack(StackClass size) {
  Stack stack{.size = size};
  {
    const base::Hold hold(lock);
    Pool& pool = pool_of(size);
    if (!pool.used.empty()) {
      pool.fewest_used = std::min(pool.fewest_used, pool.used.size() - 1);
      return pool.used.pop_back();
    }
    if (!pool.trimmed.empty()) return pool.trimmed.pop_back();
    stack.bottom = take_slot(pool, slot_size(size)) + guard_size;
  }
  install_guard(stack);
  // Something that the engine saw may have been mapped here before.
  events::stack_vacated(stack.usable());
  return stack;
}

void free_stack(Stack stack) {
  HEDDLE_DEBUG_CHECK(stack && raw(stack.bottom) % base::page_size == 0);
  const base::Hold hold(lock);
  pool_of(stack.size).used.push_back(stack);
}

Instant trim_stacks(Instant time) {
  if (!review_pools(time)) return Instant::never;
  std::size_t allowance = stacks_trimmed_at_once;
  for (Pool& pool : pools) {
    while (pool.surplus > 0) {  // Only the monitor changes it.
      if (allowance-- == 0) return time;
      const Stack stack = take_surplus(pool);
      if (!stack) break;
      base::discard_pages({stack.bottom, slot_size(stack.size) - guard_size});
      const base::Hold hold(lock);
      pool.trimmed.push_back(stack);
    }
  }
  return next_review;
}

void StackCache::give(Stack stack) {
  // Large stacks go where they can be trimmed.
  if (size_of(stack.size) > 1 << 20 || count_ == stacks_.size()) {
    free_stack(stack);
  } else {
    stacks_[count_++] = stack;
  }
}

void StackCache::flush() {
  while (count_ > 0) free_stack(stacks_[--count_]);
}

}  // namespace heddle::goroutines
