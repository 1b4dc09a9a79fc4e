#include "racert/state/thread_pool.h"

#include "base/pages.h"

namespace heddle::racert {
namespace {

constinit base::Lock<base::LockRank::thread_pool> lock;
constinit std::atomic<Thread*> newest = nullptr;
constinit base::Vector<Thread*> unused;

}  // namespace

Thread* first_thread() { return newest; }

Thread& take_thread() {
  HEDDLE_DEBUG_CHECK(is_inside_engine());
  const base::Hold hold(lock);
  if (!unused.empty()) return *unused.pop_back();
  auto* thread = new (base::map_pages(sizeof(Thread))) Thread;
  thread->next = newest;
  thread->index = thread->next == nullptr ? 1 : thread->next->index + 1;
  thread->key = &thread->spare_key;
  thread->last_sync_version = std::uint64_t{thread->index} << 44;
  newest = thread;
  return *thread;
}

void give_back_thread(Thread& thread) {
  thread.task = nullptr;
  thread.own_task = nullptr;
  thread.kernel_id = 0;
  thread.key = &thread.spare_key;
  thread.activity = Activity::idle;
  thread.chores = 0;
  thread.unreported.release();
  const base::Hold hold(lock);
  unused.push_back(&thread);
}

void publish_all_keys() {
  HEDDLE_DEBUG_CHECK(has_stopped_world());
  for (Thread* thread = first_thread(); thread != nullptr; thread = thread->next) {
    if (thread->task != nullptr) publish_key(*thread);
  }
}

}  // namespace heddle::racert
