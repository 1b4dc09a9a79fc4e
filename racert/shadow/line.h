// A line: the eight shadow words in one cache line, and how threads keep out of each other's way in
// it. No other cache line has a part in that.
//
// Most accesses change one word and nothing else. They do it by compare-and-exchange, without a
// lock. Whatever is more than that locks the line, by exchanging its first word for Word::locked().
// The holder reads each word once, uses plain stores, and unlocks by storing the first word.
//
// Of two exchanges of one word, the second fails, starts again and meets the first. But a holder's
// store can wipe out an exchange that came after its read. So an access without the lock ends by
// asking is_settled(), and starts again under the locks if the answer is no:
//
// - The access exchanges its word, or stores a mark and fences. It then reads the line's first
//   word, and then its own.
// - The holder exchanges the first word. It then reads words and marks, stores words, and stores
//   the first word last.
//
// If the holder locked after that read of the first word, it has seen the access. If it unlocked
// before, the access sees whether it has changed the word, which it does for all that could race.
// In between, the line is seen locked.
//
// Only the holder of a tile's lock locks several of its lines, and no other holder of a line waits
// for a tile or a line, so every wait ends.
#pragma once

#include <span>
#include "base/cpu.h"
#include "base/lock.h"
#include "racert/shadow/word.h"

namespace heddle::racert {

inline constexpr unsigned granules_per_line = 8;

static_assert(granules_per_line * sizeof(Word) == base::cache_line_size);

inline Word* line_of(const Word& word) {
  return pointer_to<Word>(round_down(address_of(&word), base::cache_line_size));
}

// Whether `word` has `value`, and nobody is about to change it who has not seen all that this
// thread stored before its last fence.
[[gnu::always_inline]] inline bool is_settled(const Word& word, Word value) {
  return line_of(word)->load() != Word::locked() && word.load() == value;
}

using WordPair [[gnu::vector_size(2 * sizeof(Word)), gnu::aligned(sizeof(Word)), gnu::may_alias]] =
    std::uint64_t;

// For at most a line of words or records. The stores overlap, so that few sizes need a branch.
template <class Cell>
[[gnu::always_inline]] inline void fill_cells(std::span<Cell> cells, Cell value) {
  const auto store_pair = [&](std::size_t index) {
    *reinterpret_cast<WordPair*>(&cells[index]) = WordPair{} | value.bits();
  };
  if (cells.size() == 1) cells.front().store(value);
  if (cells.size() < 2) return;
  const std::size_t last = cells.size() - 2;
  store_pair(0);
  store_pair(last);
  if (cells.size() <= 4) return;
  store_pair(2);
  store_pair(last - 2);
}

[[clang::preserve_most]] Word wait_and_lock_line(Word* line);

// Returns the first word. If that is closed, the line has not been locked.
[[gnu::always_inline]] inline Word lock_line(Word* line) {
  base::note_may_acquire(base::LockRank::line);
  Word first = line->load();
  if (first.is_closed()) return first;
  if (first == Word::locked() || !line->try_replace(first, Word::locked())) [[unlikely]] {
    first = wait_and_lock_line(line);
  }
  return first;
}

// Replaces all the words of a line if they are all `top`, and `work` succeeds while it is held.
template <class Work>
[[gnu::always_inline]] inline bool try_replace_line(Word* line, Word top, Word next, Work work) {
  if (line->load() != top || !line->try_replace(top, Word::locked())) return false;
  const auto* const pairs = reinterpret_cast<const WordPair*>(line + 1);
  const WordPair all = WordPair{} | top.bits();
  const WordPair difference =
      (pairs[0] ^ all) | (pairs[1] ^ all) | (pairs[2] ^ all) |
      (*reinterpret_cast<const WordPair*>(line + granules_per_line - 2) ^ all);
  const bool replaces = __builtin_reduce_or(difference) == 0 && work();
  if (replaces) fill_cells(std::span(line + 1, granules_per_line - 1), next);
  line->store(replaces ? next : top);
  return replaces;
}

// For work that needs no other line, and no tile. False if the line is closed.
class [[nodiscard]] HeldLine {
 public:
  [[gnu::always_inline]] explicit HeldLine(Word* line) : line_(line), first_(lock_line(line)) {}
  HeldLine(const HeldLine&) = delete;
  HeldLine& operator=(const HeldLine&) = delete;
  [[gnu::always_inline]] ~HeldLine() {
    if (*this) line_->store(first_);
  }

  explicit operator bool() const { return !first_.is_closed(); }

  [[nodiscard, gnu::always_inline]] Word get(const Word& word) const {
    const Word loaded = word.load();
    return __builtin_unpredictable(&word == line_) ? first_ : loaded;
  }

  [[gnu::always_inline]] void set(Word& word, Word value) {
    const bool is_first = &word == line_;
    word.store(__builtin_unpredictable(is_first) ? Word::locked() : value);
    first_ = __builtin_unpredictable(is_first) ? value : first_;
  }

  [[gnu::always_inline]] void fill(std::span<Word> run, Word value) {
    set(run.front(), value);
    fill_cells(run.subspan(1), value);
  }

 private:
  Word* line_;
  Word first_;
};

}  // namespace heddle::racert
