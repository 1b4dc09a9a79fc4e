// Finds misuse of libc's locks in libc's own record of them. Only a race build has these functions.
#pragma once

#include <pthread.h>
#include "runtime/events/observers.h"

namespace heddle::runtime {

// Before a lock that could wait for ever, by a task that is known to hold it in the mode `held`.
[[gnu::cold]] void check_relock(pthread_mutex_t* mutex, events::LockMode held,
                                events::LockMode mode, events::Origin origin);
[[gnu::cold]] void check_relock(pthread_rwlock_t* lock, events::LockMode held,
                                events::LockMode mode, events::Origin origin);
[[gnu::cold]] void check_relock(pthread_spinlock_t* lock, events::LockMode held,
                                events::LockMode mode, events::Origin origin);

// Before the unlock of a lock that the running task does not hold.
[[gnu::cold]] void check_unheld_unlock(pthread_mutex_t* mutex, events::Origin origin);
[[gnu::cold]] void check_unheld_unlock(pthread_rwlock_t* lock, events::Origin origin);
[[gnu::cold]] void check_unheld_unlock(pthread_spinlock_t* lock, events::Origin origin);

void check_destroy(pthread_mutex_t* mutex, events::Origin origin);
void check_destroy(pthread_rwlock_t* lock, events::Origin origin);
void check_destroy(pthread_spinlock_t* lock, events::Origin origin);

}  // namespace heddle::runtime
