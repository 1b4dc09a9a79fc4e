// The costly half of an asymmetric fence. Usable in a signal handler and inside malloc.
#pragma once

#include <atomic>

namespace heddle::base {

// Call once before the first barrier, and again in the child of a fork. It is fastest while the
// process has one thread.
void prepare_process_barrier();

// Returns after every thread of the process has passed a full memory fence. Code that pairs with
// it needs only compiler_barrier().
void process_barrier();

inline void compiler_barrier() { std::atomic_signal_fence(std::memory_order_seq_cst); }

}  // namespace heddle::base
