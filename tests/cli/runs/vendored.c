// Two unrelated races in one line of a vendored container. The second needs an argument.
#include <pthread.h>
#include <stdlib.h>

#include "third_party/list.h"

static void* add_sample(void* samples) {
  list_add(samples);
  return NULL;
}

static void* add_payment(void* payments) {
  list_add(payments);
  return NULL;
}

static void race(void* (*add)(void*)) {
  struct List* list = calloc(1, sizeof *list);
  pthread_t thread;
  pthread_create(&thread, NULL, add, list);
  add(list);
  pthread_join(thread, NULL);
  free(list);
}

int main(int count, char** arguments) {
  (void)arguments;
  race(add_sample);
  if (count > 1) race(add_payment);
}
