// Short critical sections: a sharded hash table under std::mutex.
#include "sharded_table.h"

int main() { bench::print_checksum(bench::fill_sharded_table<std::mutex>(1'500'000)); }
