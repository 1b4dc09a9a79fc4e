// Races on the counter, then uses enough CPU time for a profile.
#include <pthread.h>
#include <time.h>

int counter_add(void);

static void* add(void* unused) {
  counter_add();
  return unused;
}

__attribute__((noinline)) static void burn_time(void) {
  while (clock() < CLOCKS_PER_SEC / 5) {
    for (volatile int step = 0; step < 100000; ++step) {
    }
  }
}

int main(void) {
  pthread_t thread;
  if (pthread_create(&thread, NULL, add, NULL) != 0) return 1;
  add(NULL);
  pthread_join(thread, NULL);
  burn_time();
  return 0;
}
