// What keeps reports short: folded frames, and findings that are grouped by their cause.
#include <array>
#include <map>
#include <thread>

#include "tests/programs/cases.h"

namespace {

std::map<int, int> table;

void insert_in_a_thread() {
  std::thread thread([] {
    table[1] = 1;
    reach_step(1);
  });
  await_step(1);
  table[2] = 2;
  thread.join();
}

}  // namespace

CASE(race_folds_the_frames_of_libraries) { insert_in_a_thread(); }
// CHECK:      WARNING: DATA RACE
// CHECK-NEXT: by main thread:
// CHECK-NEXT: {{^}}  std::map<{{.*}}>::operator[](int&&) [and {{[0-9]+}} more]
// CHECK-NEXT: {{^}}> {{.*}}insert_in_a_thread()
// CHECK-NOT:  {{stl_tree.h|__libc_start|__invoke}}
// CHECK:      created at:
// CHECK-NEXT: std::thread::thread{{.*}} more, down to pthread_create()]

CASE(race_in_full) { insert_in_a_thread(); }
// ENVIRONMENT: HEDDLE_RACE=full_reports=1
// CHECK: stl_tree.h
// CHECK: __invoke

namespace {

struct Job {
  long first, second, third;
  volatile bool is_done;
} job;
long unrelated;

void work() {
  job.first = 1;
  job.second = 2;
  job.third = 3;
  escape(&job);
  job.is_done = true;
  escape(&job);
  unrelated = 1;
}

void collect() {
  REQUIRE(job.is_done);
  escape(&job);
  REQUIRE(job.first == 1);
  REQUIRE(job.second == 2);
  REQUIRE(job.third == 3);
  escape(&unrelated);
  REQUIRE(unrelated == 1);
}

}  // namespace

CASE(race_on_a_flag_lists_those_that_depend_on_it) { run_in_turn(work, collect); }
// CHECK:         WARNING: DATA RACE
// CHECK:         This memory is volatile.
// CHECK-NOT:     WARNING
// CHECK:         More races come from the volatile flag that is written at {{.*}}work():
// CHECK-COUNT-3: {{^}}  read at {{.*}}collect() races with write at {{.*}}work()
// CHECK-NEXT:    =====
// CHECK-NEXT:    WARNING: DATA RACE
// CHECK:         Findings by variable or allocation site:
// CHECK-NEXT:    4  the volatile flag
// CHECK-NEXT:    1  global '{{.*}}unrelated'
// CHECK-NEXT:    Found 5 data race(s)

CASE(race_depends_on_a_flag_that_another_thread_read) {
  run_in_turn(work, [] {
    REQUIRE(job.is_done);
    join_thread(start_thread([] { REQUIRE(job.first == 1); }));
  });
}
// CHECK:      More races come from the volatile flag
// CHECK-NEXT: races with write at {{.*}}work()
// CHECK-NEXT: Found 2 data race(s)

namespace {

char* block;

[[gnu::noinline]] void zfree(void* pointer) { free(pointer); }
[[gnu::noinline]] void end_session() { zfree(block); }

template <class T>
struct Box {
  [[gnu::noinline]] void put(T value) { content = value; }
  T content;
};

std::array<Box<long>, 2> boxes;

}  // namespace

CASE(race_summary_names_the_caller_of_a_wrapper) {
  block = static_cast<char*>(malloc(8));
  run_in_turn([] { block[0] = 1; }, end_session);
}
// CHECK: SUMMARY: free at {{.*}} in {{.*}}end_session() races

CASE(race_in_a_template_is_one_for_each_caller) {
  escape(&boxes);
  const auto put_both = [] {
    boxes[0].put(1);
    boxes[1].put(2);
  };
  run_in_turn(put_both, put_both);
}
// CHECK: Found 2 data race(s)
