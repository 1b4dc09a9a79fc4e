// Keeping a goroutine on its thread: because it asks to, or because it holds a lock that knows its
// owner's thread. The compiler plugin reports such locks.
#include <pthread.h>

#include <cerrno>

#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {
namespace {

void change_binding(std::uint32_t Goroutine::* reasons, bool adds) {
  Worker* worker = this_worker();
  if (worker == nullptr || worker->kind != Worker::Kind::runs_goroutines) return;
  Goroutine* self = worker->current;
  if (self == nullptr || (!adds && self->*reasons == 0)) return;
  self->*reasons += adds ? 1 : -1;
  self->bound_worker = self->thread_locks + self->foreign_locks > 0 ? worker : nullptr;
}

// glibc lets any thread unlock a default mutex, such as that of a std::mutex.
bool knows_its_owner(const pthread_mutex_t* mutex) {
  constexpr int type_and_protocol = 127;
  return mutex == nullptr || (mutex->__data.__kind & type_and_protocol) != PTHREAD_MUTEX_NORMAL;
}

}  // namespace

// `mutex` is null for any other kind of lock.
#pragma GCC visibility push(default)
extern "C" void __heddle_foreign_lock_taken(const pthread_mutex_t* mutex, int error) {
  if (error != 0 && error != EOWNERDEAD) return;
  if (turns::are_in_use()) turns::count_foreign_lock(1);
  if (knows_its_owner(mutex)) change_binding(&Goroutine::foreign_locks, true);
}

extern "C" void __heddle_foreign_lock_releasing(const pthread_mutex_t* mutex) {
  if (turns::are_in_use()) turns::count_foreign_lock(-1);
  if (knows_its_owner(mutex)) change_binding(&Goroutine::foreign_locks, false);
}
#pragma GCC visibility pop

}  // namespace heddle::goroutines

namespace heddle::detail {

void lock_os_thread() noexcept {
  goroutines::change_binding(&goroutines::Goroutine::thread_locks, true);
}

void unlock_os_thread() noexcept {
  goroutines::change_binding(&goroutines::Goroutine::thread_locks, false);
}

}  // namespace heddle::detail
