// The functions of libc in which a thread may sleep, other than those of pthreads.
#pragma once

namespace heddle::runtime {

// From now on, a trace shows them. Call it once, after the real functions have been found.
void watch_blocking_calls();

}  // namespace heddle::runtime
