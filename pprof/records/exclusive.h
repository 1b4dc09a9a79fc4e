// The profilers' lock. It is held with signals blocked, and fork waits for it, so holding it
// satisfies the arena's rules. base::Naming comes before it.
#pragma once

namespace heddle::profiler {

// Guards all that is recorded. It nests, is held briefly, and its holder never calls libc.
class [[nodiscard]] Exclusive {
 public:
  Exclusive();
  Exclusive(const Exclusive&) = delete;
  Exclusive& operator=(const Exclusive&) = delete;
  ~Exclusive();

  // By the calling thread.
  static bool is_held();
};

// The lock is held from the first until the second, in parent and child.
void stop_recording_for_fork();
void resume_recording_after_fork();

}  // namespace heddle::profiler
