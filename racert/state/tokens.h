// The tokens by which tiles are biased to a thread. shadow/tile_lock.h explains their use.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace heddle::racert {

// A tile's lock word. Any other value is a thread's token.
enum class TileOwner : std::uint32_t { nobody = 0, somebody = 1, no_token = 2 };

// One token is for tiles that have never changed hands, and one for the others.
inline constexpr std::uint32_t token_kinds = 2;
using Tokens = std::array<std::atomic<TileOwner>, token_kinds>;

struct BiasAccount {
  std::atomic<std::uint32_t> tiles_biased = 0;  // Since the last revocation.
  std::atomic<std::uint32_t> offers_to_refuse = 0;
  std::uint32_t last_refusals = 0;
};

// Threads with a higher index work without biased tiles.
inline constexpr std::uint32_t indexed_threads = 1 << 14;

// A token is a thread's index, above a count of its revocations, above which of its two it is. When
// the count wraps, tiles that have kept an old token are simply biased to that thread again.
inline constexpr std::uint32_t tokens_per_thread = (std::uint64_t{1} << 32) / indexed_threads;

constexpr TileOwner first_token(std::uint32_t thread_index, std::uint32_t kind) {
  return TileOwner{(thread_index * tokens_per_thread) + kind};
}

constexpr std::uint32_t raw(TileOwner owner) { return static_cast<std::uint32_t>(owner); }
constexpr std::uint32_t index_in(TileOwner token) { return raw(token) / tokens_per_thread; }
constexpr std::size_t kind_of(TileOwner token) { return raw(token) % token_kinds; }

constexpr TileOwner successor(TileOwner token) {
  return TileOwner{(index_in(token) * tokens_per_thread) +
                   ((raw(token) + token_kinds) % tokens_per_thread)};
}

}  // namespace heddle::racert
