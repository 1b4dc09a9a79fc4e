// `heddle profile` may run a program whose goroutine runtime looks for the observers under an
// earlier name than that in exported.h. Its profiles would lack the goroutines, so it is told.
#include <atomic>

#include "base/fatal.h"
#include "runtime/events/observers.h"

// It takes null for "no profilers".
extern "C" [[gnu::visibility("default")]] const void* __heddle_profile_observer() {
  static constinit std::atomic<bool> is_said = false;
  if (heddle::events::may_profile() && !is_said.exchange(true)) {
    heddle::base::warn(
        "this program was linked with an earlier release of Heddle, so its profiles and traces "
        "show threads but no goroutines. Link it again.");
  }
  return nullptr;
}
