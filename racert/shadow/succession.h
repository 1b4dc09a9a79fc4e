// The common case of an access: its task knows the granule's word, and it takes that word's place.
#pragma once

#include "racert/shadow/invariants.h"
#include "racert/shadow/tile.h"
#include "racert/sites/sites.h"

namespace heddle::racert {

// Whether any access of the task may follow `record`.
[[gnu::always_inline]] inline bool may_follow(const Task& task, Record record) {
  if (!record.is_plain() && record.is_free()) [[unlikely]] {
    return false;
  }
  return task.clock.knows(record.stamp());
}

// The same, of the granule's whole history.
[[gnu::always_inline]] inline bool may_follow(const Task& task, Word top) {
  return top.leads() && task.clock.knows(top.stamp());
}

// Joins two plain records of one stamp.
[[gnu::always_inline]] inline Record widen(Thread& thread, Record own, Record access) {
  HEDDLE_DEBUG_CHECK(own.is_continued_by(access));
  if (own.site() == access.site()) return own.widened_by(access, own.site());
  if (access.written() != 0 && (own.touched() & ~access.written()) == 0) return access;
  const ByteMask taken = (access.written() & ~own.written()) | (access.touched() & ~own.touched());
  SiteId site = thread.recent_sites.find(mixed_site_key(own.site(), access.site(), taken));
  if (site == SiteId::unknown) [[unlikely]] {
    site = taken == 0 ? own.site() : intern_mixed_site(thread, own.site(), access.site(), taken);
  }
  return own.widened_by(access, site);
}

// Whether a part of `top` must be kept when `access` follows it.
[[gnu::always_inline]] inline bool outlasts(Record top, Record access) {
  if (access.written() == all_bytes || top.has_shape_of(access)) return false;
  if (top.is_plain() && access.is_plain()) return !access.has_all_bytes_of(top);
  return !top.without(access).empty();
}

enum class Succession : std::uint8_t {
  barred,     // The history must be searched.
  replaces,   // The new word is all that changes.
  displaces,  // The old one must first sink into the column.
};

// Decides how `access` follows `top`. Unless it is barred, `next` is then the new word.
[[gnu::always_inline]] inline Succession succeed(Thread& thread, Word top, Record access,
                                                 Word& next) {
  HEDDLE_DEBUG_CHECK(access.stamp() == thread.task->stamp);
  const Record latest = top.fields();
  const bool is_full_write = access.written() == all_bytes;
  if (!is_full_write && latest.is_continued_by(access)) {
    next = Word(widen(thread, latest, access)).with_column_of(top);
    return Succession::replaces;
  }
  if (!may_follow(*thread.task, top)) return Succession::barred;
  if (outlasts(latest, access)) {
    next = Word(access).with_column();
    return Succession::displaces;
  }
  next = is_full_write ? Word(access) : Word(access).with_column_of(top);
  return Succession::replaces;
}

// Whether the column under a record may hold anything of use.
[[gnu::always_inline]] inline bool needs_column(Word top) {
  return top.has_column() && top.fields().written() != all_bytes;
}

// These keep what `access` leaves of the record in `top`, or return false. The line is held.

// The column may hold nothing of use, and is then written without being read. Or it may hold an
// earlier access to the same bytes, since fields tend to be used in the same way again and again.
[[gnu::always_inline]] inline bool try_displace_in_place(Columns columns, unsigned granule,
                                                         Word top, Record access) {
  if (columns.empty()) return false;
  const std::span<Record> column = columns[granule];
  const Record rest = top.fields().without(access);
  if (!needs_column(top)) {
    column.front().store(rest);
#pragma clang loop unroll(disable)
    for (Record& place : column.subspan(1)) place.store({});
    return true;
  }
#pragma clang loop unroll(disable)
  for (Record& place : column) {
    if (!place.has_shape_of(rest)) continue;
    place.store(rest);
    return true;
  }
  return false;
}

// This fails only if the column is too shallow.
[[gnu::always_inline]] inline bool try_displace(Columns columns, unsigned granule, Word top,
                                                Record access) {
  return try_displace_in_place(columns, granule, top, access) ||
         try_sink(columns[granule], top.fields(), access);
}

}  // namespace heddle::racert
