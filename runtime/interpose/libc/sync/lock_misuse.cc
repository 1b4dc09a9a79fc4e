// The engine knows which task holds a lock, and libc which thread. A goroutine may change threads
// and a thread may change fibers, so an unlock is wrong only if both say so.
#include <cerrno>

#include "base/system_call.h"
#include "runtime/events/locks.h"
#include "runtime/events/process/faults.h"
#include "runtime/interpose/core/process.h"
#include "runtime/interpose/libc/sync/lock_layout.h"
#include "runtime/interpose/libc/sync/lock_misuse.h"

namespace heddle::runtime {
namespace {

using events::LockMode;
using events::Misuse;
using events::Origin;

// The child of a fork has to do something with the locks of the threads that it left behind.
bool was_left_behind(int owner) {
  return fork_depth > 0 &&
         base::system_call(SYS_tgkill, base::system_call(SYS_getpid), owner, 0) == -ESRCH;
}

void check_owner(const volatile void* lock, int owner, Origin origin) {
  if (owner == 0) {
    events::lock_misused(lock, Misuse::unlock_of_unlocked, origin);
    return;
  }
  if (owner != base::system_call(SYS_gettid) && !was_left_behind(owner)) {
    events::lock_misused(lock, Misuse::unlock_of_anothers, origin);
  }
  events::doubt_holders(lock);
}

// For a lock of which libc keeps no owner.
void check_by_task(const volatile void* lock, Misuse misuse, Origin origin) {
  if (events::are_holders_known(lock) && !events::is_on_fiber() && fork_depth == 0) {
    events::lock_misused(lock, misuse, origin);
  }
  events::doubt_holders(lock);
}

// A lock that libc has as free was overwritten while it was held.
void report_unless_free(const volatile void* lock, bool is_free, Origin origin) {
  is_free ? events::doubt_holders(lock) : events::lock_misused(lock, Misuse::double_lock, origin);
}

}  // namespace

// A mutex that checks errors has a defined answer to a second lock, which programs ask for.
void check_relock(pthread_mutex_t* mutex, LockMode /*held*/, LockMode /*mode*/, Origin origin) {
  const int type = type_of(mutex);
  if (type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK) return;
  report_unless_free(mutex, owner_of(mutex) == 0, origin);
}

void check_relock(pthread_rwlock_t* lock, LockMode held, LockMode mode, Origin origin) {
  if (held == LockMode::shared && mode == LockMode::shared) return;
  report_unless_free(lock, writer_of(lock) == 0 && !has_readers(lock), origin);
}

void check_relock(pthread_spinlock_t* lock, LockMode /*held*/, LockMode /*mode*/, Origin origin) {
  events::lock_misused(lock, Misuse::double_lock, origin);
}

void check_unheld_unlock(pthread_mutex_t* mutex, Origin origin) {
  check_owner(mutex, owner_of(mutex), origin);
}

void check_unheld_unlock(pthread_rwlock_t* lock, Origin origin) {
  const int writer = writer_of(lock);
  if (writer == 0 && has_readers(lock)) {
    check_by_task(lock, Misuse::unlock_of_anothers, origin);
  } else {
    check_owner(lock, writer, origin);
  }
}

void check_unheld_unlock(pthread_spinlock_t* lock, Origin origin) {
  check_by_task(lock, Misuse::unlock_of_unheld, origin);
}

// The owner of a robust mutex may have died.
void check_destroy(pthread_mutex_t* mutex, Origin origin) {
  const int owner = owner_of(mutex);
  if (owner != 0 && !is_robust(mutex) && !was_left_behind(owner)) {
    events::lock_misused(mutex, Misuse::destroy_while_locked, origin);
  }
}

void check_destroy(pthread_rwlock_t* lock, Origin origin) {
  const int writer = writer_of(lock);
  if (writer != 0 ? !was_left_behind(writer) : has_readers(lock) && fork_depth == 0) {
    events::lock_misused(lock, Misuse::destroy_while_locked, origin);
  }
}

void check_destroy(pthread_spinlock_t* lock, Origin origin) {
  if (events::is_held_by_running_task(lock) && events::are_holders_known(lock)) {
    events::lock_misused(lock, Misuse::destroy_while_locked, origin);
  }
}

}  // namespace heddle::runtime
