#pragma once

namespace heddle::runtime {

// Call on the main thread.
void start_threads();

// Takes on the calling thread, which libc started without pthread_create.
void adopt_thread();

}  // namespace heddle::runtime
