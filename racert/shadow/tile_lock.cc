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
constexpr std::uint8_t locks_between_offers = 63;
constexpr std::uint32_t offers_refused_after_revocation = 512;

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
    owner.offers_to_refuse = offers_refused_after_revocation;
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

[[gnu::noinline]] TileOwner resume_bias(Thread& thread) {
  const base::Hold hold(thread.token_lock);
  if (thread.offers_to_refuse > 0 || thread.valid_token == TileOwner::no_token) {
    return TileOwner::no_token;
  }
  return thread.usable_token = thread.valid_token.load();
}

TileOwner token_to_offer(Thread& thread) {
  if (const TileOwner token = thread.usable_token; token != TileOwner::no_token) return token;
  // Only a rough count, which orders nothing.
  const std::uint32_t remaining = thread.offers_to_refuse.load(std::memory_order_relaxed);
  if (remaining == 0) return resume_bias(thread);
  thread.offers_to_refuse.store(remaining - 1, std::memory_order_relaxed);
  return TileOwner::no_token;
}

}  // namespace

void issue_first_token(Thread& thread) {
  thread.valid_token = TileOwner{thread.index * generations};
}

TileOwner TileLock::lock(Thread& thread, Tile& tile) {
  if (try_lock_shared_tile(thread, tile)) return TileOwner::nobody;
  wait_and_lock(thread, tile);
  if (tile.last_locker == 0) {
    note_region_in_use(start_of(tile));
    tile.last_locker = thread.locker_name;
  } else if (tile.last_locker != thread.locker_name || tile.locks_to_go > 0) {
    note_locker(thread, tile);
    return TileOwner::nobody;
  }
  const TileOwner token = token_to_offer(thread);
  if (token != TileOwner::no_token) return token;
  tile.locks_to_go = locks_between_offers;
  return TileOwner::nobody;
}

void about_to_block() {
  if (!is_busy()) suspend_bias(*this_thread);
}

}  // namespace heddle::racert
