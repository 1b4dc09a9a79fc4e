// The cases of a test program, for `heddle test`. Only a race build has these functions.
#pragma once

#include <string_view>

#include "racert/test_cases.h"

namespace heddle::runtime::events {

inline bool are_test_cases_followed() { return racert::wants_test_cases(); }

// Faults from now on belong to this case.
inline void test_case_began(std::string_view name) { racert::begin_test_case(name); }
inline void test_case_ended() { racert::end_test_case(); }

}  // namespace heddle::runtime::events
