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

[[clang::preserve_most, gnu::noinline]] static bool try_add_above_any(Word& word, Record access,
                                                                      Word top) {
  if (!top.is_plain() || !access.is_plain()) __builtin_unreachable();
  return try_add_above(word, access, top, try_displace);
}

// The task knows `top`, a plain record of which `access` leaves a part.
extern "C" [[clang::preserve_most]] bool heddle_try_add_above(Word& word, Record access, Word top) {
  check_running_task(*this_thread);
  check_record(access);
  HEDDLE_DEBUG_CHECK(may_follow(*this_thread->task, top) && outlasts(top.fields(), access));
  if (!top.is_plain() || !access.is_plain()) __builtin_unreachable();
  return try_add_above(word, access, top, try_displace_in_place) ||
         try_add_above_any(word, access, top);
}

}  // namespace heddle::racert
