#include <string>

#include "tests/programs/cases.h"

static std::string* text;

// The two touch different characters, so only the size and the pointer race.
CASE(race_in_string_members) {
  text = new std::string(100, 'x');
  run_in_turn([] { text->resize(90); }, [] { REQUIRE(text->find('x') == 0); });
}
// CHECK: Previous write
// CHECK: resize
