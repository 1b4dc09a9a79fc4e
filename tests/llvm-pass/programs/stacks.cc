// A report's stack is complete and holds nothing stale, however control reached the access.
#include <alloca.h>

#include <coroutine>
#include <csetjmp>

#include "tests/programs/cases.h"

#define NOINLINE __attribute__((noinline))

// Link-time optimisation neither renames nor specialises these.
#define KEPT __attribute__((noinline, used))

KEPT void racing_leaf() { *static_cast<volatile int*>(&shared_data) = 1; }

KEPT void tail_caller() { racing_leaf(); }

KEPT void outer_tail_caller() { tail_caller(); }

CASE(race_through_tail_calls) { run_in_turn(outer_tail_caller, write_shared_data); }
// CHECK: racing_leaf
// CHECK: {{ }}tail_caller
// CHECK: outer_tail_caller

KEPT void replaced_by_callee() {
  sched_yield();
  [[clang::musttail]] return tail_caller();
}

KEPT void before_must_tail() { replaced_by_callee(); }

CASE(race_after_must_tail) { run_in_turn(before_must_tail, write_shared_data); }
// CHECK: tail_caller
// CHECK-NOT: replaced_by_callee
// CHECK: before_must_tail

KEPT void abandoned(int depth, void (*leave)()) {
  if (depth == 0) leave();
  if (depth > 0) abandoned(depth - 1, leave);
  escape(&depth);
}

KEPT void catcher() {
  for (int i = 0; i < 3; i++) {
    try {
      abandoned(20, [] { throw 1; });
    } catch (int) {
      escape(nullptr);
    }
  }
  racing_leaf();
}

KEPT void above_catcher() { catcher(); }

CASE(race_after_exception) { run_in_turn(above_catcher, write_shared_data); }
// CHECK: racing_leaf
// CHECK-NOT: abandoned
// CHECK: {{ }}catcher
// CHECK-NOT: abandoned
// CHECK: above_catcher

KEPT void catches_another_type() {
  try {
    abandoned(3, [] { throw 1; });
  } catch (const char*) {
    abort();
  }
}

NOINLINE __attribute__((disable_sanitizer_instrumentation)) void catch_without_mending() {
  try {
    catches_another_type();
  } catch (int) {
    sched_yield();
  }
}

KEPT void above_foreign_catcher() {
  catch_without_mending();
  tail_caller();
}

CASE(race_after_foreign_catch) { run_in_turn(above_foreign_catcher, write_shared_data); }
// CHECK: tail_caller
// CHECK-NEXT: stacks.cc
// CHECK-NEXT: above_foreign_catcher
// CHECK-NOT: {{abandoned|another_type}}

static std::jmp_buf jump_target;

KEPT void jumper() {
  if (setjmp(jump_target) == 0) abandoned(5, [] { std::longjmp(jump_target, 1); });
  tail_caller();
}

CASE(race_after_longjmp) { run_in_turn(jumper, write_shared_data); }
// CHECK: tail_caller
// CHECK-NEXT: stacks.cc
// CHECK-NEXT: jumper
// CHECK-NOT: abandoned

static int compare_and_race(const void* /*a*/, const void* /*b*/) {
  racing_leaf();
  return 0;
}

KEPT void sort_on_a_grown_stack(int count) {
  auto* values = static_cast<int*>(alloca(count * sizeof(int)));
  qsort(values, count, sizeof(int), compare_and_race);
}

CASE(race_in_callback_after_alloca) {
  run_in_turn([] { sort_on_a_grown_stack(2); }, write_shared_data);
}
// CHECK: compare_and_race
// CHECK: sort_on_a_grown_stack

struct Task {
  // NOLINTNEXTLINE(readability-identifier-naming): the language's name.
  struct promise_type {
    Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { abort(); }
  };
  std::coroutine_handle<> handle;
};

KEPT Task suspending() {
  sched_yield();
  co_await std::suspend_always();
  racing_leaf();
}

static Task task;

KEPT void starter() { task = suspending(); }

KEPT void resumer() { task.handle.resume(); }

CASE(race_in_coroutine_on_another_thread) {
  starter();
  run_in_turn(resumer, write_shared_data);
}
// CHECK: racing_leaf
// CHECK: suspending
// CHECK-NOT: starter
// CHECK: resumer
