// Checking and adding an access to one granule, once the inline check has failed. Needs an Entry.
#pragma once

#include "racert/shadow/marks.h"

namespace heddle::racert {

// Handles every case. An attempt that has failed may have added the access in part.
[[clang::preserve_most]] void add_to_history(Thread& thread, Address address, Record access);

// Only against the granule's writes, for an access that is added later.
void check_without_adding(Thread& thread, Address address, Record read);

// These return false if the access must start again, in add_to_history().

// `access` displaces `top`, unless the word has changed since.
template <class Displace>
[[gnu::always_inline]] inline bool try_add_above(Word& word, Record access, Word top,
                                                 Displace displace) {
  const Address address = address_shadowed_by(word);
  const unsigned granule = granule_of(address);
  const TileLinks& links = links_of(address);
  base::prefetch_for_write(links.columns.load()[granule].data());
  HeldLine line(line_of(word));
  if (!line || line.get(word) != top) return false;
  check_granule(links, granule, top);
  [[clang::always_inline]] if (!displace(links.columns.load(), granule, top, access))
    return false;
  line.set(word, Word(access).with_column());
  return true;
}

// `top` was loaded from `word`.
template <Kind Known>
[[gnu::always_inline]] inline bool try_add_to_word(Thread& thread, Word& word, Word top,
                                                   Record access) {
  // The exchange would ask for the line only once all before it is done.
  base::prefetch_for_write(&word);
  Word next;
  switch (succeed(thread, top, access.as<Known>(), next)) {
    case Succession::replaces:
      check_record(top.record());
      return word.try_replace(top, next) && is_settled(word, next);
    case Succession::displaces:
      return try_add_above(word, access, top, try_displace);
    case Succession::barred:
      return false;
  }
  __builtin_unreachable();
}

// The same, and it is shared.
template <Kind Known>
[[gnu::always_inline]] inline bool try_add_to_marks(Thread& thread, Address address,
                                                    const Word& word, Word top, Record access) {
  access = access.as<Known>();
  Marks* const own = find_own_marks(thread, address);
  if (own == nullptr) return false;
  const unsigned granule = granule_of(address);
  if (own->latest[granule].load().covers(access)) return true;
  if (!admits(*thread.task, top, access) || !try_put_mark(thread, *own, granule, access)) {
    return false;
  }
  std::atomic_thread_fence(std::memory_order_seq_cst);
  return is_settled(word, top);
}

template <Kind Known>
[[gnu::always_inline]] inline void add_access(Thread& thread, Address address, Record access) {
  Word& word = *shadow_of(address);
  const Word top = word.load();
  const bool added = top.is_shared() ? try_add_to_marks<Known>(thread, address, word, top, access)
                                     : try_add_to_word<Known>(thread, word, top, access);
  if (!added) [[unlikely]] {
    add_to_history(thread, address, access);
  }
}

}  // namespace heddle::racert
