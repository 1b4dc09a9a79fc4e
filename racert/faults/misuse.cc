#include <array>
#include <atomic>

#include "base/hash.h"
#include "racert/faults/faults.h"
#include "racert/faults/locks.h"

namespace heddle::racert {
namespace {

// Indexed by Misuse.
constexpr std::array<std::string_view, 10> descriptions{
    "unlock of a mutex that is not locked",
    "unlock of a mutex that another thread holds",
    "unlock of a mutex that is not held",
    "second lock of a mutex that is not recursive",
    "destruction of a mutex that is locked",
    "shared unlock of a mutex that is locked exclusively",
    "exclusive unlock of a mutex that is locked for sharing",
    "lock of a mutex that another thread holds exclusively",
    "use of a mutex that has been destroyed or was never initialized",
    "a mutex is held where the program allows none"};

// By a hash of the address, so a collision can only hide a fault. They order nothing.
constinit std::array<std::atomic<bool>, 1 << 18> doubted{};

std::atomic<bool>& doubt_of(Address lock) {
  return doubted[base::scatter(raw(lock)) % doubted.size()];
}

std::string_view caption_of(Misuse misuse) {
  switch (misuse) {
    case Misuse::double_lock:
    case Misuse::lock_of_anothers:
      return "Mutex {} locked again";
    case Misuse::destroy_while_locked:
      return "Mutex {} destroyed";
    case Misuse::use_of_invalid:
      return "Mutex {} used";
    case Misuse::held_where_none_may_be:
      return "Mutex {} still held";
    default:
      return "Mutex {} unlocked";
  }
}

}  // namespace

void doubt_holders(Address lock) {
  if (doubt_of(lock)) return;
  doubt_of(lock) = true;
  forget_lock_order(lock);
}

bool are_holders_known(Address lock) { return !doubt_of(lock); }

void report_misuse(Misuse misuse, Address lock, Origin origin) {
  const bool is_wanted = misuse == Misuse::destroy_while_locked
                             ? wanted_faults.report_destroy_locked
                             : wanted_faults.report_mutex_bugs;
  if (!is_wanted || !is_running_program()) return;
  const TaskDescription task = describe_task(current_task());
  const std::optional<LockUse> held = are_holders_known(lock) ? find_held_lock(lock) : std::nullopt;
  const std::array<FaultStack, 2> stacks{
      {{.caption = caption_of(misuse), .subject = lock, .stack = stack_at(origin), .task = task},
       {.caption = "Mutex {} locked before",
        .subject = lock,
        .stack = held.value_or(LockUse{}).stack,
        .task = task}}};
  report({.kind = FaultKind::mutex_misuse,
          .description = descriptions[static_cast<std::size_t>(misuse)],
          .stacks = std::span(stacks).first(held ? 2 : 1),
          .address = lock});
}

void check_annotated_unlock(Address lock, LockMode mode, Origin origin) {
  const std::optional<LockUse> held = find_held_lock(lock);
  if (!are_holders_known(lock) || (held && held->mode == mode)) return;
  const bool is_shared = mode == LockMode::shared;
  if (held) {
    report_misuse(
        is_shared ? Misuse::shared_unlock_of_exclusive : Misuse::exclusive_unlock_of_shared, lock,
        origin);
    return;
  }
  // ThreadSanitizer lets a reader hand its lock to another thread.
  if (!is_shared) report_misuse(Misuse::unlock_of_unheld, lock, origin);
  doubt_holders(lock);
}

}  // namespace heddle::racert
