#include "racert/shadow/tile_lock.h"

#include <algorithm>

#include "racert/engine.h"
#include "racert/layout/regions.h"
#include "racert/state/thread_pool.h"

namespace heddle::racert {
namespace {

constexpr std::uint8_t locks_between_offers = 63;

// A process barrier takes as long as a few thousand locks, or a bias of this many tiles saves.
constexpr std::uint32_t fewest_refusals = 256;
constexpr std::uint32_t most_refusals_for_own_tiles = 512;
constexpr std::uint32_t most_refusals = 1 << 15;
constexpr std::uint32_t tiles_worth_a_barrier = 256;

void pay_for_barrier(BiasAccount& account, std::size_t kind) {
  const bool has_paid = account.tiles_biased.exchange(0) >= tiles_worth_a_barrier;
  const std::uint32_t most = kind == 0 ? most_refusals_for_own_tiles : most_refusals;
  account.last_refusals =
      has_paid ? 0 : std::clamp(2 * account.last_refusals, fewest_refusals, most);
  account.offers_to_refuse = account.last_refusals;
}

// Returns once the token's thread is outside every tile that it holds by that token, for good.
[[gnu::noinline]] void revoke(Thread& owner, TileOwner token) {
  const std::size_t kind = kind_of(token);
  const base::Hold hold(owner.token_lock);
  if (owner.valid_tokens[kind] != token) return;
  if (owner.usable_tokens[kind].exchange(TileOwner::no_token) == token) {
    pay_for_barrier(owner.bias_accounts[kind], kind);
    base::process_barrier();
    const Activity seen = owner.activity;
    for (base::Backoff backoff; seen > Activity::busy && owner.activity == seen;) backoff.pause();
  }
  owner.valid_tokens[kind] = successor(token);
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
      if (owner.valid_tokens[kind_of(seen)] == seen) revoke(owner, seen);
    }
    if (tile.owner.compare_exchange_strong(seen, TileOwner::somebody)) return;
  }
}

[[gnu::noinline]] TileOwner resume_bias(Thread& thread, std::size_t kind) {
  HEDDLE_DEBUG_CHECK(thread.activity == Activity::busy);
  const base::Hold hold(thread.token_lock);
  if (thread.bias_accounts[kind].offers_to_refuse > 0) return TileOwner::no_token;
  return thread.usable_tokens[kind] = thread.valid_tokens[kind].load();
}

// The counts are only rough, and order nothing.
TileOwner token_to_offer(Thread& thread, std::size_t kind) {
  BiasAccount& account = thread.bias_accounts[kind];
  if (const TileOwner token = thread.usable_tokens[kind]; token != TileOwner::no_token) {
    account.tiles_biased.store(account.tiles_biased + 1, std::memory_order_relaxed);
    return token;
  }
  const std::uint32_t remaining = account.offers_to_refuse.load(std::memory_order_relaxed);
  if (remaining == 0) return resume_bias(thread, kind);
  account.offers_to_refuse.store(remaining - 1, std::memory_order_relaxed);
  return TileOwner::no_token;
}

}  // namespace

TileOwner TileLock::lock(Thread& thread, Tile& tile) {
  if (try_lock_shared_tile(thread, tile)) return TileOwner::nobody;
  base::note_acquired(base::LockRank::tile);
  wait_and_lock(thread, tile);
  if (tile.last_locker <= first_comer) {
    note_region_in_use(start_of(tile));
    tile.last_locker = thread.locker_name;
  } else if (tile.last_locker != thread.locker_name || tile.locks_to_go > 0) {
    note_locker(thread, tile);
    return TileOwner::nobody;
  }
  const TileOwner token = token_to_offer(thread, tile.handovers == 0 ? 0 : 1);
  if (token != TileOwner::no_token) return token;
  tile.locks_to_go = locks_between_offers;
  return TileOwner::nobody;
}

void about_to_block() {
  if (!is_busy()) suspend_bias(*this_thread);
}

}  // namespace heddle::racert
