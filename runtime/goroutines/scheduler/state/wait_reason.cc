#include <array>
#include <cstddef>

#include <algorithm>
#include "runtime/events/waits.h"
#include "runtime/goroutines/scheduler/state/wait_reason.h"

namespace heddle::goroutines {
namespace {

using Kind = events::WaitReason;

struct Meaning {
  WaitReason reason;
  std::string_view name;
  Kind kind;
};

constexpr auto meanings = std::to_array<Meaning>({
    {WaitReason::chan_receive, "chan receive", Kind::receive},
    {WaitReason::chan_send, "chan send", Kind::send},
    {WaitReason::nil_chan_receive, "chan receive (nil chan)", Kind::other},
    {WaitReason::nil_chan_send, "chan send (nil chan)", Kind::other},
    {WaitReason::select, "select", Kind::select},
    {WaitReason::empty_select, "select (no cases)", Kind::other},
    {WaitReason::mutex, "Mutex::lock", Kind::sync},
    {WaitReason::rwmutex_lock, "RWMutex::lock", Kind::sync},
    {WaitReason::rwmutex_lock_shared, "RWMutex::lock_shared", Kind::sync},
    {WaitReason::wait_group, "WaitGroup::wait", Kind::sync},
    {WaitReason::once, "Once::call", Kind::sync},
    {WaitReason::cond, "Cond::wait", Kind::condition},
    {WaitReason::semaphore, "Semaphore::acquire", Kind::sync},
    {WaitReason::sleep, "sleep", Kind::sleep},
    {WaitReason::io, "IO wait", Kind::network},
});

constexpr const Meaning& meaning_of(WaitReason reason) {
  return meanings[static_cast<std::size_t>(reason)];
}

static_assert(meanings.back().reason == WaitReason::io &&
              std::ranges::all_of(meanings, [](const Meaning& each) {
                return &meaning_of(each.reason) == &each;
              }));

}  // namespace

std::string_view describe(WaitReason reason) { return meaning_of(reason).name; }
events::WaitReason kind_of(WaitReason reason) { return meaning_of(reason).kind; }

}  // namespace heddle::goroutines
