// heddle doctor PROGRAM: what a race build makes of each library that it loads.
#pragma once

#include <string>

namespace heddle::cli {

// Prints a line for each. None of the program's own code runs. Throws Error.
void list_libraries(const std::string& program);

}  // namespace heddle::cli
