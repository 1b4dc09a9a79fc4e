// Stack overflow, uncaught exceptions and SIGQUIT.
#pragma once

namespace heddle::goroutines {

void install_fatal_handlers();

// For the monitor. If SIGQUIT has come, it dumps the goroutines and ends the process.
void answer_quit_signal();

}  // namespace heddle::goroutines
