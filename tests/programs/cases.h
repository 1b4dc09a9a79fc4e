// The frame of a program test, in C or C++. One source file holds many cases:
//
//   CASE(race_counter) { run_in_turn(increment, increment); }
//   // CHECK: Write of size 4
//
// Each case runs in a process of its own. One named race_* must report a race and exit with 66; any
// other must report none and exit with 0. FileCheck matches the output against the CHECK lines that
// come before the next case. There, a line "// STATUS: 3" expects another exit status, and a line
// "// ENVIRONMENT: NAME=value" sets a variable, in which %S stands for the source file's folder.
// A case named exact_* must not have an unconfirmed race either. One that exits with 77 is skipped.
#pragma once

#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// NOLINTBEGIN(modernize-*, misc-definitions-in-headers): this is also C, and a program's frame.

struct Case {
  const char* name;
  void (*run)(void);
};

// The linker defines these around the section.
extern const struct Case first_case[] __asm__("__start_heddle_cases");
extern const struct Case end_of_cases[] __asm__("__stop_heddle_cases");

#define CASE(name)                                                                                \
  static void name(void);                                                                         \
  __attribute__((used, retain, section("heddle_cases"))) static const struct Case case_##name = { \
      #name, name};                                                                               \
  static void name(void)

#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

__attribute__((noreturn)) static inline void fail(const char* condition, int line) {
  fprintf(stderr, "line %d: REQUIRE(%s) failed\n", line, condition);
  abort();
}

// Keeps the optimiser from removing accesses to the object at `pointer`.
static inline void escape(const volatile void* pointer) {
  __asm__ volatile("" : : "r"(pointer) : "memory");
}

// Steps put threads in order without any happens-before edge: they are relaxed atomics.
static int current_step;

static inline void reach_step(int step) {
  escape(NULL);
  __atomic_store_n(&current_step, step, __ATOMIC_RELAXED);
}

static inline void await_step(int step) {
  while (__atomic_load_n(&current_step, __ATOMIC_RELAXED) < step) sched_yield();
  escape(NULL);
}

static inline void* call_in_thread(void* function) {
  ((void (*)(void))function)();
  return NULL;
}

static inline pthread_t start_thread(void (*function)(void)) {
  pthread_t thread;
  REQUIRE(pthread_create(&thread, NULL, call_in_thread, (void*)function) == 0);
  return thread;
}

static inline void join_thread(pthread_t thread) { REQUIRE(pthread_join(thread, NULL) == 0); }

// Runs both functions at once, each in a new thread.
static inline void run_together(void (*first)(void), void (*second)(void)) {
  const pthread_t first_thread = start_thread(first);
  join_thread(start_thread(second));
  join_thread(first_thread);
}

struct Turn {
  void (*function)(void);
  int* finished;
  int position;
};

static inline void* take_turn(void* argument) {
  const struct Turn* turn = (const struct Turn*)argument;
  while (__atomic_load_n(turn->finished, __ATOMIC_RELAXED) < turn->position) sched_yield();
  turn->function();
  __atomic_fetch_add(turn->finished, 1, __ATOMIC_RELAXED);
  return NULL;
}

// Runs `first` and then `second`, each in a new thread, with no edge but those that they make.
static inline void run_in_turn(void (*first)(void), void (*second)(void)) {
  int finished = 0;
  struct Turn turns[2] = {{first, &finished, 0}, {second, &finished, 1}};
  pthread_t threads[2];
  for (int i = 0; i < 2; i++) REQUIRE(pthread_create(&threads[i], NULL, take_turn, &turns[i]) == 0);
  for (int i = 0; i < 2; i++) join_thread(threads[i]);
}

// A variable for cases that ask only whether two threads are ordered.
static int shared_data;

static inline void write_shared_data(void) {
  shared_data++;
  escape(&shared_data);
}

// The program's own path, for a case that runs it again.
static const char* program_path;

int main(int count, char** arguments) {
  program_path = arguments[0];
  for (const struct Case* each = first_case; count == 2 && each != end_of_cases; each++) {
    if (strcmp(each->name, arguments[1]) != 0) continue;
    each->run();
    return 0;
  }
  fprintf(stderr, "usage: %s CASE\n", program_path);
  return 1;
}

// NOLINTEND(modernize-*, misc-definitions-in-headers)
