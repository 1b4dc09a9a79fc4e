// The lock of a tile.
//
// Most tiles are used by one thread for long stretches, and an atomic instruction would cost that
// thread more than the update which it guards. So a tile can be biased: its lock word then holds a
// thread's token, and that thread takes it by announcing the tile in its `activity` and finding the
// token still usable. Another thread revokes the token, and with it the bias of all those tiles, by
// a process barrier. A revoked thread goes without that bias for long enough to pay for the
// barrier.
//
// A thread has two tokens, so that tiles which change hands do not cost it the bias of its own.
//
// The lock word holds `nobody`, `somebody` or a token. Any thread may exchange `nobody`, its own
// token or a revoked one for `somebody`, and only that holder stores the next value. A token is
// usable, valid but suspended, or revoked. Its thread suspends it while it holds no tile, and makes
// it usable again under its `token_lock`. A revoker holds that lock throughout: it makes the token
// unusable, issues the barrier, waits for the thread to leave the tile that it has announced, and
// only then retires the token. The thread announces a tile before it reads its tokens, so either
// the revoker sees the announcement and waits, or the thread sees that the token is unusable. A
// second revoker finds the token still valid, and so waits for the first.
//
// A thread holds one tile at a time, and takes no `token_lock` while it holds one by its bias, so
// the revoker's wait ends.
#pragma once

#include "racert/shadow/tile.h"

namespace heddle::racert {

inline Activity holding(const Tile& tile) { return Activity{raw(address_of(&tile))}; }

[[gnu::always_inline]] inline bool try_lock_biased(Thread& thread, const Tile& tile) {
  HEDDLE_DEBUG_CHECK(&thread == this_thread && is_inside_engine());
  set_activity(thread, holding(tile));
  const TileOwner owner = tile.owner;
  if (owner == thread.usable_tokens[0] || owner == thread.usable_tokens[1]) [[likely]] {
    base::note_acquired(base::LockRank::tile);
    return true;
  }
  set_activity(thread, Activity::busy);
  return false;
}

inline constexpr unsigned most_handovers = 3;

// As the last locker: the next is offered the bias at once.
inline constexpr std::uint16_t first_comer = 1;

// A tile that has changed hands must be locked several times in a row to earn a bias.
constexpr unsigned locks_to_earn_bias(unsigned handovers) { return 3 * handovers; }

[[gnu::always_inline]] inline void note_locker(const Thread& thread, Tile& tile) {
  if (tile.last_locker == thread.locker_name) {
    tile.locks_to_go--;
    return;
  }
  tile.last_locker = thread.locker_name;
  tile.handovers += tile.handovers < most_handovers ? 1 : 0;
  tile.locks_to_go = locks_to_earn_bias(tile.handovers);
}

// Whether the present lock took the tile from another thread, as many have before.
inline bool has_changed_hands_again(const Tile& tile) {
  return tile.handovers == most_handovers && tile.locks_to_go == locks_to_earn_bias(most_handovers);
}

// Succeeds for a free tile that is not about to be offered a bias.
[[gnu::always_inline]] inline bool try_lock_shared_tile(const Thread& thread, Tile& tile) {
  TileOwner seen = TileOwner::nobody;
  if (tile.locks_to_go == 0 || !tile.owner.compare_exchange_strong(seen, TileOwner::somebody)) {
    return false;
  }
  base::note_acquired(base::LockRank::tile);
  note_locker(thread, tile);
  return true;
}

// `next_owner` is what the lock word should hold, or `somebody` if the tile was held by its bias.
[[gnu::always_inline]] inline void unlock(Thread& thread, Tile& tile, TileOwner next_owner) {
  base::note_released(base::LockRank::tile);
  HEDDLE_DEBUG_CHECK(next_owner != TileOwner::somebody || thread.activity == holding(tile));
  if (next_owner == TileOwner::somebody) {
    set_activity(thread, Activity::busy);
  } else {
    // Pairs with the exchange of the next to lock.
    tile.owner.store(next_owner, std::memory_order_release);
  }
}

class [[nodiscard]] TileLock {
 public:
  [[gnu::always_inline]] TileLock(Thread& thread, Tile& tile) : thread_(thread), tile_(tile) {
    if (!try_lock_biased(thread, tile)) next_owner_ = lock(thread, tile);
  }
  TileLock(const TileLock&) = delete;
  TileLock& operator=(const TileLock&) = delete;
  [[gnu::always_inline]] ~TileLock() { unlock(thread_, tile_, next_owner_); }

  // Ends the tile's bias and its record of handovers, when the lock is let go.
  void give_up() {
    tile_.handovers = 0;
    tile_.locks_to_go = 0;
    tile_.last_locker = first_comer;
    next_owner_ = TileOwner::nobody;
  }

 private:
  // Returns what the lock word should hold afterwards.
  static TileOwner lock(Thread& thread, Tile& tile);

  Thread& thread_;
  Tile& tile_;
  TileOwner next_owner_ = TileOwner::somebody;
};

}  // namespace heddle::racert
