// Heddle's own threads, which the host starts. They never end, and no observer knows of them.
#pragma once

namespace heddle::base {

// `routine` runs with every signal blocked. False if the system refuses another thread.
bool start_own_thread(void* (*routine)(void*));

unsigned count_own_threads();

// For the child of a fork, which has none of them.
void forget_own_threads();

// Gives the calling thread a table of descriptors that the program can neither close nor pass on.
void take_own_descriptors();

}  // namespace heddle::base
