// Atomic spin locks: a sharded hash table under test-and-test-and-set locks.
#include "sharded_table.h"
#include "spin_lock.h"

int main() { bench::print_checksum(bench::fill_sharded_table<bench::SpinLock>(1'500'000)); }
