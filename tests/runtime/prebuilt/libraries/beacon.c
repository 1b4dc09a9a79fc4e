#include <sched.h>
#include <stdatomic.h>

#include "tests/runtime/prebuilt/libraries/libraries.h"

static atomic_int lights;

void beacon_light(void) { atomic_fetch_add(&lights, 1); }

void beacon_await(void) {
  while (atomic_load(&lights) == 0) sched_yield();
}

void beacon_poll(void) { (void)atomic_load(&lights); }
