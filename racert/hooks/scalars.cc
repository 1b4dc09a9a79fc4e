// What the hooks for 1, 2, 4 and 8 bytes jump to for all but the commonest cases. Each has its
// hook's arguments and return address.
#include "racert/hooks/hooks.h"

namespace heddle::racert {

#define HEDDLE_SLOW_HOOKS(name, write, size)                                              \
  extern "C" [[clang::preserve_most]] void heddle_slow_##name##size(Address address) {    \
    on_uncovered_scalar<write>(address, size, HEDDLE_HOOK_PC, {});                        \
  }                                                                                       \
  extern "C" [[clang::preserve_most]] void heddle_slow_leaf_##name##size(Address address, \
                                                                         Pc caller) {     \
    on_uncovered_scalar<write>(address, size, HEDDLE_HOOK_PC, caller);                    \
  }

HEDDLE_SLOW_HOOKS(read, false, 1)
HEDDLE_SLOW_HOOKS(read, false, 2)
HEDDLE_SLOW_HOOKS(read, false, 4)
HEDDLE_SLOW_HOOKS(read, false, 8)
HEDDLE_SLOW_HOOKS(write, true, 1)
HEDDLE_SLOW_HOOKS(write, true, 2)
HEDDLE_SLOW_HOOKS(write, true, 4)
HEDDLE_SLOW_HOOKS(write, true, 8)

// The task knows `top`, a plain record of which `access` leaves a part. `word` is contended, or its
// tile is held by bias.
extern "C" [[clang::preserve_most]] bool heddle_try_displace(Record& word, Record access,
                                                             Tile& tile, Record top) {
  HEDDLE_DEBUG_CHECK(top.is_plain() && access.is_plain() && !top.has_stamp_of(access));
  HEDDLE_DEBUG_CHECK(may_follow(*this_thread->task, top) && outlasts(top.uncontended(), access));
  check_running_task(*this_thread);
  check_record(access);
  if (!top.is_plain() || !access.is_plain()) __builtin_unreachable();
  const unsigned granule = granule_of(address_of(&word));
  if (top.is_contended()) return try_displace_contended(tile, granule, word, top, access);
  check_tile(tile, granule_bit(granule));
  check_column_is_known(*this_thread->task, tile, granule, top);
  if (!try_keep_older(tile, granule, top, access)) return false;
  word.store(access);
  return true;
}

// `top` is a plain read at `latest`, in the task's own marks, of which `read` leaves a part.
extern "C" [[clang::preserve_most]] bool heddle_try_sink_mark(Record& latest, Record read,
                                                              Record top, Address address) {
  const unsigned granule = granule_of(address);
  const auto& marks = *pointer_to<Marks>(address_of(&latest - granule) - offsetof(Marks, latest));
  check_mark(marks, top);
  check_mark(marks, read);
  return try_sink(marks.older[granule], top.as<Kind::read>(), read.as<Kind::read>());
}

}  // namespace heddle::racert
