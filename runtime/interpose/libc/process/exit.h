#pragma once

namespace heddle::runtime {

// Call it before any handler of the program's is registered.
void watch_exit();

// The status with which to leave now, after the profiles and the count of races are written.
int final_status(int status);

}  // namespace heddle::runtime
