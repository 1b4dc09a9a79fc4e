// Finding that nothing can ever run again.
#pragma once

namespace heddle::goroutines {

// Ends the process with a dump if every thread is asleep in the runtime, and no timer or descriptor
// can wake one. A thread that the runtime does not know might, so then nothing is said.
void check_for_deadlock();

}  // namespace heddle::goroutines
