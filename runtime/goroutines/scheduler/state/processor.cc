// `lock` guards the four lists, `is_active`, and the counts in `census` that describe them. A
// worker is taken from a list, and given its processor, before its `wake` is posted, and an Event
// keeps a post. So a worker that has put itself on a list may go to sleep at leisure.
#include "runtime/goroutines/scheduler/state/processor.h"

#include "base/arena.h"
#include "base/lock.h"
#include "runtime/events/goroutines.h"
#include "runtime/goroutines/scheduler/state/announcements.h"
#include "runtime/goroutines/scheduler/state/monitor_sleep.h"
#include "runtime/goroutines/scheduler/state/polling.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"

namespace heddle::goroutines {

constinit Census census;

namespace {

template <class T>
class Waiting {
 public:
  [[nodiscard]] T* front() const { return head_; }

  void push_front(T& item) {
    if (head_ == nullptr) tail_ = &item;
    item.next_waiting = std::exchange(head_, &item);
  }

  void push_back(T& item) {
    item.next_waiting = nullptr;
    (head_ == nullptr ? head_ : tail_->next_waiting) = &item;
    tail_ = &item;
  }

  [[nodiscard]] std::size_t count() const {
    std::size_t items = 0;
    for (const T* each = head_; each != nullptr; each = each->next_waiting) items++;
    return items;
  }

  T* pop_front() { return head_ == nullptr ? nullptr : std::exchange(head_, head_->next_waiting); }

  bool remove(T& item) {
    T* previous = nullptr;
    for (T* each = head_; each != &item; each = each->next_waiting) {
      if (each == nullptr) return false;
      previous = each;
    }
    (previous == nullptr ? head_ : previous->next_waiting) = item.next_waiting;
    if (tail_ == &item) tail_ = previous;
    return true;
  }

 private:
  T* head_ = nullptr;
  T* tail_ = nullptr;
};

constinit SpinLock<base::LockRank::processors> lock;
constinit Waiting<Processor> idle_processors;
constinit Waiting<Processor> unmanned_processors;
constinit Waiting<Worker> idle_workers;
constinit Waiting<Worker> held_workers;

constinit std::array<Processor*, most_processors> processors{};
constinit std::array<bool, most_processors> is_active{};
constinit std::atomic<std::size_t> processor_count = 0;

bool does_census_agree() {
  const std::span flags = std::span(is_active).first(processor_count);
  return census.idle == idle_processors.count() && census.unmanned == unmanned_processors.count() &&
         census.idle_workers == idle_workers.count() && census.held == held_workers.count() &&
         census.active == static_cast<std::size_t>(std::ranges::count(flags, true));
}

class [[nodiscard]] HoldLists {
 public:
  HoldLists() = default;
  HoldLists(const HoldLists&) = delete;
  HoldLists& operator=(const HoldLists&) = delete;
  ~HoldLists() { HEDDLE_DEBUG_CHECK(does_census_agree()); }

 private:
  base::Hold<decltype(lock)> hold_{lock};
};

// A processor starts here, and stops in deactivate().
Processor* activate() {
  Processor* processor = idle_processors.pop_front();
  if (processor == nullptr) return nullptr;
  HEDDLE_DEBUG_CHECK(!is_active[processor->index] && !is_retired(*processor));
  is_active[processor->index] = true;
  census.idle--;
  census.active++;
  return processor;
}

void retire(Processor& processor) {
  while (Goroutine* goroutine = processor.queue.pop()) global_queue.push(*goroutine);
  processor.stacks.flush();
}

void deactivate(Processor& processor) {
  HEDDLE_DEBUG_CHECK(is_active[processor.index] && processor.worker == nullptr);
  is_active[processor.index] = false;
  if (is_retired(processor)) {
    retire(processor);
  } else {
    idle_processors.push_front(processor);
    census.idle++;
  }
  thread_activity++;
  census.active--;
}

void attach(Worker& worker, Processor& processor) {
  HEDDLE_DEBUG_CHECK(processor.worker == nullptr && worker.processor == nullptr);
  processor.switches += 1;
  processor.worker = &worker;
  worker.processor = &processor;
  if (events::is_schedule_observed()) {
    events::processor_started(announce::number_of(&processor), worker.thread_id);
  }
}

Processor& detach(Worker& worker) {
  Processor& processor = *worker.processor;
  HEDDLE_DEBUG_CHECK(processor.worker == &worker);
  processor.worker = nullptr;
  worker.processor = nullptr;
  if (events::is_schedule_observed()) events::processor_stopped(announce::number_of(&processor));
  return processor;
}

}  // namespace

std::span<Processor* const> all_processors() { return {processors.data(), processor_count}; }

void resize_processors(std::size_t count) {
  {
    const HoldLists hold;
    for (std::size_t index = processor_count; index < count; index++) {
      processors[index] = base::create<Processor>();
      processors[index]->index = index;
      processor_count = index + 1;
    }
    census.max_procs = count;
    if (events::is_schedule_observed()) events::processors_resized(count);
    idle_processors = {};
    std::size_t idle = 0;
    for (Processor* processor : all_processors()) {
      if (is_active[processor->index]) {
        processor->must_poll = true;
      } else if (is_retired(*processor)) {
        retire(*processor);
      } else {
        idle_processors.push_back(*processor);
        idle++;
      }
    }
    census.idle = idle;
  }
  if (is_work_waiting()) wake_processor();
}

bool is_work_waiting() {
  return !global_queue.empty() || census.held > 0 ||
         std::ranges::any_of(all_processors(),
                             [](const Processor* each) { return !each->queue.empty(); });
}

void wake_spinner() {
  Worker* worker = nullptr;
  {
    const HoldLists hold;
    if (census.spinning > 0) return;
    Processor* processor = activate();
    if (processor == nullptr) return;
    census.spinning++;
    worker = idle_workers.pop_front();
    if (worker != nullptr) {
      census.idle_workers--;
      attach(*worker, *processor);
    } else {
      unmanned_processors.push_back(*processor);
      census.unmanned++;
    }
  }
  if (worker != nullptr) worker->wake.post();
  wake_monitor(worker == nullptr ? Urgency::now : Urgency::if_idle);
}

bool is_global_work_claimed_soon(const Worker& worker) {
  if (worker.kind != Worker::Kind::ordinary || census.idle == 0 || census.active == 0 ||
      !settings().has_several_cpus) {
    return false;
  }
  for (const Instant end = now() + (2 * microsecond); now() < end; base::relax_cpu()) {
    if (census.spinning > 0 || global_queue.empty()) return true;
  }
  return false;
}

bool try_take_idle_processor(Worker& worker) {
  if (census.idle == 0) return false;
  {
    const HoldLists hold;
    Processor* processor = activate();
    if (processor == nullptr) return false;
    attach(worker, *processor);
  }
  wake_monitor(Urgency::if_idle);
  return true;
}

void release_processor(Worker& worker) {
  const HoldLists hold;
  deactivate(detach(worker));
}

void hand_off_processor(Worker& worker) {
  release_processor(worker);
  if (is_work_waiting() || is_poller_wanted()) wake_processor();
}

void pass_processor(Worker& from, Worker& to) {
  attach(to, detach(from));
  to.wake.post();
}

void wait_for_processor(Worker& worker, WorkerAge age) {
  worker.is_spinning = true;
  {
    const HoldLists hold;
    Processor* processor = unmanned_processors.pop_front();
    if (processor != nullptr) census.unmanned--;
    if (age == WorkerAge::fresh) census.starting_workers--;
    if (processor != nullptr) {
      attach(worker, *processor);
      return;
    }
    idle_workers.push_front(worker);
    census.idle_workers++;
  }
  worker.wake.wait();
}

void hold_worker(Worker& worker, Instant until) {
  const HoldLists hold;
  worker.waits_until = until;
  if (until == Instant::long_ago) {
    held_workers.push_front(worker);
  } else {
    held_workers.push_back(worker);
  }
  census.held++;
}

Worker* take_held_worker(Instant time) {
  if (census.held == 0) return nullptr;
  const HoldLists hold;
  if (held_workers.front() == nullptr || held_workers.front()->waits_until > time) return nullptr;
  census.held--;
  return held_workers.pop_front();
}

bool withdraw_held_worker(Worker& worker) {
  const HoldLists hold;
  if (!held_workers.remove(worker)) return false;
  census.held--;
  return true;
}

void flush_idle_processors() {
  const HoldLists hold;
  for (Processor* each = idle_processors.front(); each != nullptr; each = each->next_waiting) {
    each->stacks.flush();
  }
}

}  // namespace heddle::goroutines
