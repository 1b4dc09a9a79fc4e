// The observers of a runtime that only profiles and traces.
//
// race_engine() is not defined, and racert/ is not linked. Every use of either lies behind
// checks_races(), and is gone once the runtime is optimised. One that does not fails the link.
#include "runtime/events/link/exported.h"
#include "runtime/events/link/linked.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {
namespace {

constexpr Observers linked = linked_observers(nullptr);

}  // namespace

bool checks_races() { return false; }
const Observers* observers() { return &linked; }

}  // namespace heddle::runtime::events

constinit const heddle::events::Observers __heddle_observers_1 = heddle::events::linked;
