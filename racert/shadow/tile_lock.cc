#include "racert/shadow/tile_lock.h"

#include <algorithm>

#include "racert/engine.h"
#include "racert/shadow/regions.h"
#include "racert/state/threads.h"

namespace heddle::racert {
namespace {

// A token is a thread's index above a count of its revocations. When the count wraps, tiles that
// have kept an old token are simply biased to that thread again.
constexpr std::uint32_t generations = (std::uint64_t{1} << 32) / indexed_threads;

// A process barrier takes as long as a few thousand locks.
constexpr std::uint32_t locks_after_revocation = 1 << 15;

constexpr std::uint32_t raw(TileOwner owner) { return static_cast<std::uint32_t>(owner); }
constexpr std::uint32_t index_in(TileOwner token) { return raw(token) / generations; }

constexpr TileOwner successor(TileOwner token) {
  return TileOwner{(index_in(token) * generations) + ((raw(token) + 1) % generations)};
}

// Returns once the token's thread is outside every tile that it holds by that token, for good.
[[gnu::noinline]] void revoke(Thread& owner, TileOwner token) {
  const base::Hold hold(owner.token_lock);
  if (owner.valid_token != token) return;
  if (owner.usable_token.exchange(TileOwner::no_token) == token) {
    owner.locks_before_bias = locks_after_revocation;
    base::process_barrier();
    const Activity seen = owner.activity;
    for (base::Backoff backoff; seen > Activity::busy && owner.activity == seen;) backoff.pause();
  }
  owner.valid_token = successor(token);
}

[[gnu::noinline]] void wait_and_lock(Thread& thread, Tile& tile) {
  for (base::Backoff backoff;;) {
    TileOwner seen = tile.owner;
    if (seen == TileOwner::somebody) {
      backoff.pause();
      continue;
    }
    if (seen != TileOwner::nobody && index_in(seen) != thread.index) {
      Thread& owner = thread_with_index(index_in(seen));
      if (owner.valid_token == seen) revoke(owner, seen);
    }
    if (tile.owner.compare_exchange_strong(seen, TileOwner::somebody)) return;
  }
}

// The more often a tile has changed hands, the longer one thread must keep it to earn the bias.
bool has_earned_bias(const Thread& thread, Tile& tile) {
  const auto locker = static_cast<std::uint16_t>(thread.index | 0x8000);
  if (tile.last_locker == 0) {
    note_region_in_use(start_of(tile));
  } else if (tile.last_locker != locker) {
    tile.locks_in_a_row = 0;
    if (tile.handovers < UINT8_MAX) tile.handovers++;
  }
  tile.last_locker = locker;
  if (tile.locks_in_a_row >= (2U << std::min(tile.handovers, handovers_of_a_shared_tile)) - 2)
    return true;
  tile.locks_in_a_row++;
  return false;
}

[[gnu::noinline]] TileOwner resume_bias(Thread& thread) {
  const base::Hold hold(thread.token_lock);
  if (thread.locks_before_bias > 0 || thread.valid_token == TileOwner::no_token) {
    return TileOwner::no_token;
  }
  return thread.usable_token = thread.valid_token.load();
}

}  // namespace

void issue_first_token(Thread& thread) {
  thread.valid_token = TileOwner{thread.index * generations};
}

TileOwner TileLock::lock(Thread& thread, Tile& tile) {
  TileOwner token = thread.usable_token;
  if (token == TileOwner::no_token) {
    // Only a rough count, which orders nothing.
    const std::uint32_t remaining = thread.locks_before_bias.load(std::memory_order_relaxed);
    if (remaining > 0) {
      thread.locks_before_bias.store(remaining - 1, std::memory_order_relaxed);
    } else {
      token = resume_bias(thread);
    }
  }
  TileOwner seen = TileOwner::nobody;
  if (tile.owner != seen || !tile.owner.compare_exchange_strong(seen, TileOwner::somebody)) {
    wait_and_lock(thread, tile);
  }
  return has_earned_bias(thread, tile) && token != TileOwner::no_token ? token : TileOwner::nobody;
}

void about_to_block() {
  if (!is_busy()) suspend_bias(*this_thread);
}

}  // namespace heddle::racert
