// Whether the scheduler has started, and whether it has been lost to a fork.
#pragma once

#include <atomic>

#include "base/cpu.h"
#include "base/fatal.h"

namespace heddle::goroutines {

alignas(base::cache_line_size) inline constinit std::atomic<bool> is_scheduler_running = false;

// Whether the process is a copy of one that had a scheduler. It is set while there is one thread.
inline constinit bool is_forked = false;

inline void refuse_if_forked() {
  if (!is_forked) return;
  base::fatal(
      "goroutines do not survive fork, so the child can neither start nor wait for any. "
      "Fork before the first goroutine, or call exec in the child.");
}

}  // namespace heddle::goroutines
