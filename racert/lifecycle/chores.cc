// What a thread does after it has left the engine.
#include "racert/faults/reporting.h"
#include "racert/libraries/confirmation.h"
#include "racert/lifecycle/host.h"
#include "racert/state/thread.h"
#include "racert/state/upcalls.h"
#include "racert/sweep/sweep.h"

namespace heddle::racert {

[[clang::preserve_most]] void do_chores(Thread& thread) {
  const auto take = [&](Chore chore) {
    const auto bit = static_cast<std::uint8_t>(chore);
    return (thread.chores.fetch_and(~bit) & bit) != 0;
  };
  if (take(Chore::report)) report_pending_races(thread);
  if (take(Chore::pause)) pause_for_confirmation(thread);
  if (take(Chore::sweep)) sweep_if_due(thread);
  if (take(Chore::notify_host) && host.on_idle != nullptr) host.on_idle();
}

}  // namespace heddle::racert
