// Tells `heddle test` which case of a test program is running.
#pragma once

#include <string_view>

namespace heddle::racert {

// Whether anyone listens.
bool wants_test_cases();

// Faults from now on belong to this case, also those that an earlier case has shown.
void begin_test_case(std::string_view name);
void end_test_case();

}  // namespace heddle::racert
