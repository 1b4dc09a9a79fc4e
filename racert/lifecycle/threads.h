// How a thread comes to be known to the engine, and how it takes its leave.
#pragma once

namespace heddle::racert {

void adopt_main_thread();

}  // namespace heddle::racert
