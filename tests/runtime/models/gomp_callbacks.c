#include "tests/programs/cases.h"

void for_each_in_parallel(int count, void (*visit)(int));

static int cells[2];

static void write_own_cell(int index) { cells[index]++; }
static void write_other_cell(int index) { cells[1 - index]++; }

// The third call begins after the second has returned to the library.
static void write_in_second_and_third(int index) {
  if (index == 0) await_step(1);
  if (index == 1 || index == 2) write_shared_data();
  if (index == 3) reach_step(1);
}

CASE(exact_loops_of_a_library) {
  for_each_in_parallel(2, write_own_cell);
  for_each_in_parallel(2, write_other_cell);
  REQUIRE(cells[0] + cells[1] == 4);
}

CASE(race_between_its_iterations) { for_each_in_parallel(4, write_in_second_and_third); }
