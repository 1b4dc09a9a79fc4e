// The creator counts a thread once it has started, before going on itself. So when the last of the
// program's threads ends, the count includes every thread of Heddle's that would outlive it.
#include "base/own_threads.h"

#include <fcntl.h>
#include <linux/close_range.h>

#include <atomic>

#include "base/fatal.h"
#include "base/host.h"
#include "base/system_call.h"

namespace heddle::base {
namespace {

constinit std::atomic<unsigned> own_threads = 0;

}  // namespace

bool start_own_thread(void* (*routine)(void*)) {
  const bool started = host.start_thread(routine);
  if (started) own_threads++;
  return started;
}

unsigned count_own_threads() { return own_threads; }
void forget_own_threads() { own_threads = 0; }

// Before Linux 5.9 the table stays shared. The checked build keeps standard error, or a check that
// fails on this thread would end the process without a word.
void take_own_descriptors() {
  if (system_call(SYS_close_range, checked_build ? 3 : 0, ~0U, CLOSE_RANGE_UNSHARE) != 0) return;
  if constexpr (checked_build) system_call(SYS_close_range, 0, 1, 0);
  for (int standard = 0; standard < 3; standard++) {
    system_call(SYS_openat, AT_FDCWD, "/dev/null", O_RDWR);
  }
}

}  // namespace heddle::base
