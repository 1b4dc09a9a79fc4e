// heddle doctor: checks the installation and the machine, and tries a race build.
#pragma once

namespace heddle::cli {

// Prints a line for each check, with a remedy for each failure. True if all passed.
bool run_doctor();

}  // namespace heddle::cli
