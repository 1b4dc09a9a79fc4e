#pragma once

namespace heddle::runtime {

// Call on the main thread.
void start_threads();

// Takes on the calling thread, which libc started without pthread_create.
void adopt_thread();

// Starts a thread of which no observer learns, with every signal blocked.
bool start_hidden_thread(void* (*routine)(void*));

}  // namespace heddle::runtime
