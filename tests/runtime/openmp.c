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
