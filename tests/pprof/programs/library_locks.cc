// A thread waits for a lock of each modelled library in turn.
#include <absl/synchronization/mutex.h>
#include <glib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <QMutex>
#include <atomic>
#include <chrono>
#include <fstream>
#include <string>
#include <thread>

extern "C" void enter_critical_section() asm("GOMP_critical_start");
extern "C" void leave_critical_section() asm("GOMP_critical_end");

namespace {

QMutex qt_mutex;
GMutex g_mutex;
absl::Mutex absl_mutex;
std::atomic<pid_t> waiter = 0;

bool is_waiter_asleep() {
  long call = -1;
  std::ifstream("/proc/self/task/" + std::to_string(waiter) + "/syscall") >> call;
  return call == SYS_futex;
}

// Runs `wait` on a thread, and `unlock` once that has slept for a while.
template <class Wait, class Unlock>
[[gnu::always_inline]] inline void contend(Wait wait, Unlock unlock) {
  waiter = 0;
  const std::jthread thread([=] { waiter = gettid(), wait(); });
  while (!is_waiter_asleep()) std::this_thread::yield();
  std::this_thread::sleep_for(std::chrono::milliseconds(50));
  unlock();
}

}  // namespace

extern "C" {

[[gnu::noinline]] void wait_for_glib() { g_mutex_lock(&g_mutex), g_mutex_unlock(&g_mutex); }
[[gnu::noinline]] void wait_for_abseil() { const absl::MutexLock hold(&absl_mutex); }
[[gnu::noinline]] void wait_for_qt() { const QMutexLocker hold(&qt_mutex); }
[[gnu::noinline]] void wait_for_gomp() { enter_critical_section(), leave_critical_section(); }

[[gnu::noinline]] void hold_qt() {
  qt_mutex.lock();
  contend(wait_for_qt, [] { qt_mutex.unlock(); });
}

[[gnu::noinline]] void hold_gomp() {
  enter_critical_section();
  contend(wait_for_gomp, [] { leave_critical_section(); });
}

[[gnu::noinline]] void hold_glib() {
  g_mutex_lock(&g_mutex);
  contend(wait_for_glib, [] { g_mutex_unlock(&g_mutex); });
}

[[gnu::noinline]] void hold_abseil() {
  absl_mutex.Lock();
  contend(wait_for_abseil, [] { absl_mutex.Unlock(); });
}
}

int main() {
  hold_glib();
  hold_abseil();
  hold_qt();
  hold_gomp();
}
