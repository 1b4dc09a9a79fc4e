#include "racert/shadow/ignored_ranges.h"

#include <algorithm>

#include "base/lock.h"
#include "base/vector.h"
#include "racert/memory.h"
#include "racert/state/thread.h"

namespace heddle::racert {
namespace {

constinit base::Lock<base::LockRank::ignored_races> lock;
constinit base::Vector<AddressRange> ignored_ranges;

bool is_ignored(Address address) {
  return std::ranges::any_of(ignored_ranges,
                             [&](AddressRange range) { return range.contains(address); });
}

}  // namespace

constinit IgnoredPlaces ignored_places;

bool are_races_ignored_at(Address address) {
  const base::Hold hold(lock);
  return is_ignored(address);
}

void ignore_races_in(AddressRange range) {
  const Entry entry;
  if (!entry) return;
  const base::Hold hold(lock);
  if (is_ignored(range.begin) && is_ignored(range.end() - 1)) return;
  ignored_ranges.push_back(range);
  ignored_places.add(range.begin);
}

void stop_ignoring_races_in(AddressRange range) {
  const base::Hold hold(lock);
  const auto ended = std::ranges::remove_if(ignored_ranges, [&](AddressRange ignored) {
    if (!range.contains(ignored.begin)) return false;
    ignored_places.remove(ignored.begin);
    return true;
  });
  ignored_ranges.resize(ignored_ranges.size() - ended.size());
}

}  // namespace heddle::racert
