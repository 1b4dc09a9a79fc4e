#include "racert/shadow/hand_overs.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <span>

#include "base/lock.h"
#include "racert/sites/sites.h"
#include "racert/state/registry.h"

namespace heddle::racert {
namespace {

struct HandOver {
  Address flag{};
  Stamp written{};  // The writer's accesses before the flag have earlier stamps.
  Stamp read{};
};

constinit base::Lock<base::LockRank::seen_races> lock;
constinit std::array<HandOver, 1024> latest{};
constinit std::atomic<std::size_t> count = 0;

// The writer's first that came after the access, since that is the one which was meant for it.
Address find_flag(Stamp earlier, const Task& task) {
  const base::Hold hold(lock);
  HandOver first;
  for (const HandOver& each : std::span(latest).first(std::min(count.load(), latest.size()))) {
    const bool is_between = each.written > earlier && slot_of(each.written) == slot_of(earlier) &&
                            task.clock.knows(each.read);
    if (is_between && (first.flag == Address{} || each.written < first.written)) first = each;
  }
  return first.flag;
}

}  // namespace

bool is_hand_over(Record current, Record previous) {
  const unsigned byte = std::countr_zero(current.conflicts_with(previous));
  return kind_of(site_of_byte(current.site(), byte)) == AccessKind::volatile_read &&
         kind_of(site_of_byte(previous.site(), byte)) == AccessKind::volatile_write;
}

void add_hand_over(Address flag, Stamp written, Stamp read) {
  const base::Hold hold(lock);
  latest[count++ % latest.size()] = {.flag = flag, .written = written, .read = read};
}

Flag flag_between(Stamp earlier, const Task& task) {
  Flag flag{.address = find_flag(earlier, task)};
  if (flag.address != Address{}) describe_memory(flag.address, flag.memory);
  return flag;
}

void forget_hand_overs() { count = 0; }

}  // namespace heddle::racert
