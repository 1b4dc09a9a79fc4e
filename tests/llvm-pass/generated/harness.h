// The frame of a generated program. Each scenario has an array, and two threads that run in turn.
//
// With ORACLE defined it is built without -race, and prints what each thread touches instead: the
// thread, the line, the kind, the offset, the size and a time. The first thread's time counts its
// releases. The second's is the latest that it has acquired.
#pragma once

#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>

static pthread_mutex_t mutexes[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
static int flags[2];
static int turn;
char pace[128];  // Zeros, which the optimiser does not know.
static _Thread_local volatile long sink;

// Hides a value from the optimiser.
__attribute__((noinline)) static long unknown(long value) {
  __asm__ volatile("" : "+r"(value));
  return value;
}

#ifdef ORACLE
static const char* array;
static int released[4];
static _Thread_local int now;

static void* note(int line, char kind, const volatile void* at, size_t size) {
  const long offset = (const volatile char*)at - array;
  if (size > 0) printf("access %d %d %c %ld %zu %d\n", turn, line, kind, offset, size, now);
  return (void*)at;
}

static void note_release(int object) {
  if (turn == 0) released[object] = ++now;
}

static void note_acquire(int object) {
  if (turn == 1 && released[object] > now) now = released[object];
}

#define BYTES(kind, at, size) note(__LINE__, kind, at, size)
#define NOTE_RELEASE(object) note_release(object)
#define NOTE_ACQUIRE(object) note_acquire(object)
#else
#define BYTES(kind, at, size) (at)
#define NOTE_RELEASE(object) (void)0
#define NOTE_ACQUIRE(object) (void)0
#endif

#define R(place) (*(__typeof__(&(place)))BYTES('r', &(place), sizeof(place)))
#define W(place) (*(__typeof__(&(place)))BYTES('w', &(place), sizeof(place)))
#define LOCK(n) (pthread_mutex_lock(&mutexes[n]), NOTE_ACQUIRE(n))
#define UNLOCK(n) (NOTE_RELEASE(n), pthread_mutex_unlock(&mutexes[n]))
#define PUBLISH(n) (NOTE_RELEASE(2 + (n)), __atomic_fetch_add(&flags[n], 1, __ATOMIC_RELEASE))
#define RECEIVE(n) (sink = __atomic_load_n(&flags[n], __ATOMIC_ACQUIRE), NOTE_ACQUIRE(2 + (n)))
#define COUNT(n) __atomic_fetch_add(&flags[n], 1, __ATOMIC_RELAXED)

struct Part {
  long (*function)(void);
  int position;
};

static void* take_turn(void* argument) {
  const struct Part* part = argument;
  while (__atomic_load_n(&turn, __ATOMIC_RELAXED) != part->position) sched_yield();
  sink = part->function();
  __atomic_fetch_add(&turn, 1, __ATOMIC_RELAXED);
  return NULL;
}

static void play(int scenario, const void* memory, long (*first)(void), long (*second)(void)) {
  printf("scenario %d %p\n", scenario, memory);
#ifdef ORACLE
  array = memory;
  memset(released, 0, sizeof released);
#endif
  __atomic_store_n(&turn, 0, __ATOMIC_RELAXED);
  struct Part parts[2] = {{first, 0}, {second, 1}};
  pthread_t threads[2];
  for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, take_turn, &parts[i]);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}
