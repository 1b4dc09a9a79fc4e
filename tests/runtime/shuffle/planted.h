// For races that the usual schedule hides. Each is a case named race_*, which ends on any schedule.
// test_shuffle.py looks for them, and tests/bench/shuffle measures how often they are found.
#pragma once

#include <time.h>

#include "tests/programs/cases.h"

static inline long cpu_microseconds(void) {  // NOLINT(modernize-redundant-void-arg): also C.
  struct timespec time;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return (time.tv_sec * 1000000) + (time.tv_nsec / 1000);
}

// Computes without synchronizing.
static inline void work(long microseconds) {
  const long end = cpu_microseconds() + microseconds;
  while (cpu_microseconds() < end) escape(&end);
}
