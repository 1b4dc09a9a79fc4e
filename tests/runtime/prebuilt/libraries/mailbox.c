#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/runtime/prebuilt/libraries/libraries.h"

static _Atomic(void*) slot;
static atomic_flag is_locked = ATOMIC_FLAG_INIT;

void mailbox_put(void* item) {
  for (void* none = NULL; !atomic_compare_exchange_strong(&slot, &none, item); none = NULL) {
    sched_yield();
  }
}

void* mailbox_take(void) {
  for (;; sched_yield()) {
    void* item = atomic_exchange(&slot, NULL);
    if (item != NULL) return item;
  }
}

void mailbox_poll(void) { (void)atomic_load(&slot); }

// Optimised, this is a jump.
void mailbox_call(void (*callback)(void)) { callback(); }

static void lock(void) {
  while (atomic_flag_test_and_set(&is_locked)) sched_yield();
}

void mailbox_call_in_turn(void (*callback)(void)) {
  lock();
  callback();
  atomic_flag_clear(&is_locked);
}

void mailbox_fill(void* buffer, size_t size) {
  lock();
  memset(buffer, 1, size);
  atomic_flag_clear(&is_locked);
}

void mailbox_jump(void* jump_buffer) {
  mailbox_take();
  longjmp(*(jmp_buf*)jump_buffer, 1);
}

void mailbox_drop(int* counted) {
  if (__atomic_sub_fetch(counted, 1, __ATOMIC_ACQ_REL) == 0) free(counted);
}

static void* forward_to_pipe(void* descriptor) {
  void* item = mailbox_take();
  if (write((int)(intptr_t)descriptor, (const void*)&item, sizeof item) < 0) abort();
  return NULL;
}

static void* forward_from_pipe(void* descriptor) {
  void* item = NULL;
  if (read((int)(intptr_t)descriptor, (void*)&item, sizeof item) < 0) abort();
  mailbox_put(item);
  return NULL;
}

static void start(void* (*routine)(void*), int descriptor) {
  pthread_t thread;
  if (pthread_create(&thread, NULL, routine, (void*)(intptr_t)descriptor) != 0) abort();
  pthread_detach(thread);
}

void mailbox_forward_to_pipe(int descriptor) { start(forward_to_pipe, descriptor); }

void mailbox_forward_from_pipe(int descriptor) { start(forward_from_pipe, descriptor); }

void* mailbox_run_item(void* unused) {
  ((void (*)(void))mailbox_take())();
  return unused;
}
