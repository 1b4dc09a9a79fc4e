#include <oneapi/tbb/concurrent_hash_map.h>
#include <oneapi/tbb/concurrent_queue.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/parallel_reduce.h>
#include <oneapi/tbb/scalable_allocator.h>
#include <oneapi/tbb/task.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>
#include <oneapi/tbb/task_scheduler_observer.h>

#include <array>
#include <atomic>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#include "tests/programs/cases.h"

namespace {

const tbb::global_control enough_threads(tbb::global_control::max_allowed_parallelism, 3);

// Returns once two threads have called it, and orders nothing.
void meet() {
  static std::atomic<int> arrivals = 0;
  const int pair = arrivals.fetch_add(1, std::memory_order_relaxed) / 2;
  while (arrivals.load(std::memory_order_relaxed) < 2 * (pair + 1)) sched_yield();
}

void on_two_threads(const std::function<void(int)>& body) {
  tbb::parallel_for(0, 2, [&](int index) { meet(), body(index); });
}

// The worker is running before `body` does, so that its creation orders nothing.
void in_arena(const std::function<void()>& body) {
  tbb::task_arena(2).execute([&] { on_two_threads([](int) {}), body(); });
}

void run_on_worker(tbb::task_group& group, void (*task)()) {
  group.run([=] { task(), reach_step(1); });
  await_step(1);
}

}  // namespace

CASE(exact_parallel_for) {
  in_arena([] {
    std::array<int, 2> cells{1, 1};
    on_two_threads([&](int index) { cells[index]++; });
    REQUIRE(cells[0] + cells[1] == 4);
  });
}

CASE(race_between_iterations) {
  in_arena([] {
    on_two_threads([](int index) {
      if (index == 0) await_step(1);
      write_shared_data();
      reach_step(1);
    });
  });
}

CASE(exact_reduction) {
  in_arena([] {
    const auto text = tbb::parallel_reduce(
        tbb::blocked_range(0, 2), std::string(),
        [](auto, std::string sum) { return meet(), sum += std::string(40, 'x'); }, std::plus());
    REQUIRE(text.size() == 80);
  });
}

CASE(exact_task_group) {
  in_arena([] {
    tbb::task_group group;
    write_shared_data();
    run_on_worker(group, write_shared_data);
    group.wait();
    write_shared_data();
  });
}
CASE(race_before_waiting) {
  in_arena([] {
    tbb::task_group group;
    run_on_worker(group, write_shared_data);
    write_shared_data();
    group.wait();
  });
}

CASE(exact_exception_from_a_task) {
  in_arena([] {
    tbb::task_group group;
    group.run([] {
      write_shared_data(), reach_step(1);
      throw std::runtime_error("failed");
    });
    await_step(1);
    try {
      group.wait();
    } catch (const std::runtime_error&) {
      write_shared_data();
    }
    REQUIRE(shared_data == 2);
  });
}

CASE(exact_enqueued_task) {
  in_arena([] {
    write_shared_data();
    tbb::this_task_arena::enqueue([] { write_shared_data(), reach_step(1); });
    await_step(1);
  });
}

static void keep_worker_busy() {
  if (__atomic_load_n(&current_step, __ATOMIC_RELAXED) == 0) {
    tbb::this_task_arena::enqueue(keep_worker_busy);
  }
}

CASE(exact_call_in_a_full_arena) {
  tbb::task_arena arena(2, 0);
  for (int count = 0; count < 8; count++) arena.enqueue(keep_worker_busy);
  const pthread_t caller = pthread_self();
  for (bool ran_elsewhere = false; !ran_elsewhere; sched_yield()) {
    write_shared_data();
    arena.execute([&] { ran_elsewhere = pthread_self() != caller, write_shared_data(); });
  }
  reach_step(1);
}

CASE(exact_observer) {
  struct Observer : tbb::task_scheduler_observer {
    void on_scheduler_entry(bool is_worker) override {
      if (is_worker) write_shared_data();
    }
  };
  in_arena([] {
    Observer observer;
    write_shared_data();
    observer.observe();
    on_two_threads([](int) {});
    observer.observe(false);
    REQUIRE(shared_data >= 2);
  });
}

static void run_pipeline(tbb::filter_mode middle, void (*work)()) {
  int made = 0;
  std::size_t total = 0;
  tbb::parallel_pipeline(
      4, tbb::make_filter<void, std::string>(tbb::filter_mode::serial_in_order,
                                             [&](tbb::flow_control& flow) {
                                               if (++made > 200) flow.stop();
                                               return std::string(40, 'x');
                                             }) &
             tbb::make_filter<std::string, std::string>(
                 tbb::filter_mode::parallel, [](const std::string& text) { return meet(), text; }) &
             tbb::make_filter<std::string, std::string>(
                 middle, [=](const std::string& text) { return work(), text; }) &
             tbb::make_filter<std::string, void>(
                 tbb::filter_mode::serial_out_of_order,
                 [&](const std::string& text) { total += text.size(); }));
  REQUIRE(total == 8000);
}

CASE(exact_pipeline) {
  in_arena([] { run_pipeline(tbb::filter_mode::serial_in_order, write_shared_data); });
  write_shared_data();
}
CASE(race_in_a_parallel_filter) {
  in_arena([] { run_pipeline(tbb::filter_mode::parallel, write_shared_data); });
}

CASE(exact_suspended_task) {
  in_arena([] {
    static std::atomic<tbb::task::suspend_point> point;
    const pthread_t resumer = start_thread([] {
      while (point == nullptr) sched_yield();
      write_shared_data();
      tbb::task::resume(point);
    });
    tbb::task::suspend([](tbb::task::suspend_point suspended) { point = suspended; });
    write_shared_data();
    join_thread(resumer);
  });
}

CASE(exact_containers) {
  static tbb::concurrent_bounded_queue<std::string> queue;
  static tbb::concurrent_hash_map<int, int> counts;
  queue.set_capacity(4);
  static constexpr auto count = [](int key) {
    decltype(counts)::accessor entry;
    counts.insert(entry, key % 100);
    entry->second++;
    if (key % 3 == 0) counts.erase(entry);
  };
  run_together(
      [] {
        for (int index = 0; index < 2000; index++) queue.push(std::string(40, 'x')), count(index);
      },
      [] {
        std::string text;
        for (int index = 0; index < 2000; index++) queue.pop(text), count(index);
      });
}

// A thread that ends leaves its memory to the next.
static void use_scalable_memory() {
  join_thread(start_thread([] {
    const std::vector<int, tbb::scalable_allocator<int>> cells(1000, 1);
    escape(cells.data());
  }));
}

CASE(exact_reuse_of_scalable_memory) { run_in_turn(use_scalable_memory, use_scalable_memory); }
CASE(race_with_a_scalable_free) {
  static int* block;
  block = static_cast<int*>(scalable_malloc(sizeof(int)));
  run_in_turn([] { *block = 1, escape(block); }, [] { scalable_free(block); });
}
