// Two threads use the counter library: under a lock, or with any argument, without it.
#include <pthread.h>
#include <stdio.h>

#include "counter.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int use_lock;

static void* add(void* unused) {
  if (use_lock) pthread_mutex_lock(&lock);
  counter_add();
  if (use_lock) pthread_mutex_unlock(&lock);
  return unused;
}

int main(int count, char** arguments) {
  (void)arguments;
  use_lock = count == 1;
  pthread_t thread;
  if (pthread_create(&thread, NULL, add, NULL) != 0) return 1;
  add(NULL);
  pthread_join(thread, NULL);
  printf("count %d\n", counter_add());
  return 0;
}
