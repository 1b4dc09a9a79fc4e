// The engine knows which task holds a lock, and libc which thread. A goroutine may change threads
// and a thread may change fibers, so an unlock is wrong only if both say so.
#include "runtime/interpose/libc/sync/lock_misuse.h"

#include <cerrno>

#include "base/system_call.h"
#include "racert/faults/faults.h"
#include "runtime/interpose/core/cxx_library.h"
#include "runtime/interpose/core/process.h"

namespace heddle::runtime {
namespace {

using events::LockMode;
using events::Origin;
using racert::Misuse;

// Of a mutex's `__kind`.
constexpr int type_bits = 3;
constexpr int robust_bit = 16;
constexpr int process_shared_bit = 128;

// Of a read-write lock's `__readers`.
constexpr unsigned reader_shift = 3;

// Other threads may be changing libc's record.
template <class T>
T glance(T& field) {
  return std::atomic_ref(field).load();
}

int writer_of(pthread_rwlock_t* lock) { return glance(lock->__data.__cur_writer); }
bool has_readers(pthread_rwlock_t* lock) {
  return glance(lock->__data.__readers) >> reader_shift != 0;
}

// The child of a fork has to do something with the locks of the threads that it left behind.
bool was_left_behind(int owner) {
  return fork_depth > 0 &&
         base::system_call(SYS_tgkill, base::system_call(SYS_getpid), owner, 0) == -ESRCH;
}

void check_owner(const volatile void* lock, int owner, Origin origin) {
  if (owner == 0) {
    racert::report_misuse(Misuse::unlock_of_unlocked, address_of(lock), origin);
    return;
  }
  if (owner != base::system_call(SYS_gettid) && !was_left_behind(owner)) {
    racert::report_misuse(Misuse::unlock_of_anothers, address_of(lock), origin);
  }
  racert::doubt_holders(address_of(lock));
}

// For a lock of which libc keeps no owner.
void check_by_task(const volatile void* lock, Misuse misuse, Origin origin) {
  const bool is_fiber =
      racert::describe_task(events::current_task()).kind == racert::TaskKind::fiber;
  if (racert::are_holders_known(address_of(lock)) && !is_fiber && fork_depth == 0) {
    racert::report_misuse(misuse, address_of(lock), origin);
  }
  racert::doubt_holders(address_of(lock));
}

std::optional<LockMode> check_order(const volatile void* lock, LockMode mode, Origin origin) {
  if (is_cxx_library_lock(lock, origin.caller)) return std::nullopt;
  return racert::check_lock_order(address_of(lock), mode, origin);
}

}  // namespace

// A robust mutex needs the word, and other processes would change the mark of a shared lock. Both
// kinds are initialized by a call.
void begin_life(pthread_mutex_t* mutex) {
  if ((glance(mutex->__data.__kind) & (robust_bit | process_shared_bit)) != 0) return;
  forget_order_of(mutex);
  mark_of(mutex) = reinterpret_cast<__pthread_list_t*>(mutex);
}

void begin_life(pthread_rwlock_t* lock) {
  if (lock->__data.__shared != 0) return;
  forget_order_of(lock);
  mark_of(lock) = raw(address_of(lock));
}

// A mutex that checks errors has a defined answer to a second lock, which programs ask for.
void check_nested(pthread_mutex_t* mutex, LockMode mode, Origin origin) {
  if (!check_order(mutex, mode, origin)) return;
  const int type = glance(mutex->__data.__kind) & type_bits;
  if (type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK) return;
  if (glance(mutex->__data.__owner) == 0) {
    racert::doubt_holders(address_of(mutex));  // It was overwritten while it was held.
  } else {
    racert::report_misuse(Misuse::double_lock, address_of(mutex), origin);
  }
}

void check_nested(pthread_rwlock_t* lock, LockMode mode, Origin origin) {
  const std::optional<LockMode> held = check_order(lock, mode, origin);
  if (!held || (held == LockMode::shared && mode == LockMode::shared)) return;
  if (writer_of(lock) == 0 && !has_readers(lock)) {
    racert::doubt_holders(address_of(lock));
  } else {
    racert::report_misuse(Misuse::double_lock, address_of(lock), origin);
  }
}

void check_nested(pthread_spinlock_t* lock, LockMode mode, Origin origin) {
  if (check_order(lock, mode, origin)) {
    racert::report_misuse(Misuse::double_lock, address_of(lock), origin);
  }
}

void check_unheld_unlock(pthread_mutex_t* mutex, Origin origin) {
  check_owner(mutex, glance(mutex->__data.__owner), origin);
}

void check_unheld_unlock(mtx_t* mutex, Origin origin) {
  check_unheld_unlock(as_posix(mutex), origin);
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
  const int owner = glance(mutex->__data.__owner);
  if (owner != 0 && (glance(mutex->__data.__kind) & robust_bit) == 0 && !was_left_behind(owner)) {
    racert::report_misuse(Misuse::destroy_while_locked, address_of(mutex), origin);
  }
}

void check_destroy(mtx_t* mutex, Origin origin) { check_destroy(as_posix(mutex), origin); }

void check_destroy(pthread_rwlock_t* lock, Origin origin) {
  const int writer = writer_of(lock);
  if (writer != 0 ? !was_left_behind(writer) : has_readers(lock) && fork_depth == 0) {
    racert::report_misuse(Misuse::destroy_while_locked, address_of(lock), origin);
  }
}

void check_destroy(pthread_spinlock_t* lock, Origin origin) {
  if (racert::find_held_lock(address_of(lock)) && racert::are_holders_known(address_of(lock))) {
    racert::report_misuse(Misuse::destroy_while_locked, address_of(lock), origin);
  }
}

}  // namespace heddle::runtime
