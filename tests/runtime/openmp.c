#include <omp.h>

#include "tests/programs/cases.h"

static int cells[1000];

CASE(norace_through_openmp) {
  long sum = 0;
#pragma omp parallel num_threads(3)
  {
#pragma omp for
    for (int i = 0; i < 1000; i++) cells[i] = i;
#pragma omp for reduction(+ : sum)
    for (int i = 0; i < 1000; i++) sum += cells[999 - i];
#pragma omp critical
    write_shared_data();
  }
  REQUIRE(sum == 499500 && shared_data == 3);
  REQUIRE(getenv("TSAN_OPTIONS") == NULL);
}
// CHECK-NOT: Warning

CASE(race_in_parallel_region) {
#pragma omp parallel num_threads(2)
  write_shared_data();
}

// GCC's runtime is loaded too, and has these names.
CASE(norace_under_a_lock) {
  omp_lock_t lock;
  omp_init_lock_with_hint(&lock, omp_sync_hint_contended);
#pragma omp parallel num_threads(2)
  omp_set_lock(&lock), write_shared_data(), omp_unset_lock(&lock);
}
