// Reading a number from a string.
#include <cstdlib>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"

namespace heddle::runtime {
namespace {

// The character that ends the number is read too.
template <class Function, class... Base>
auto parse_number(const Call& call, Function& function, const char* text, char** end,
                  Base... base) {
  char* stop = const_cast<char*>(text);
  const auto number = function(text, &stop, base...);
  call.read(text, stop + 1 - text);
  call.write(end);
  if (end != nullptr) *end = stop;
  return number;
}

}  // namespace

HEDDLE_INTERCEPT(long, strtol, const char* text, char** end, int base) {
  return parse_number(Call(), real::strtol, text, end, base);
}

HEDDLE_INTERCEPT(unsigned long, strtoul, const char* text, char** end, int base) {
  return parse_number(Call(), real::strtoul, text, end, base);
}

HEDDLE_INTERCEPT(long long, strtoll, const char* text, char** end, int base) {
  return parse_number(Call(), real::strtoll, text, end, base);
}

HEDDLE_INTERCEPT(unsigned long long, strtoull, const char* text, char** end, int base) {
  return parse_number(Call(), real::strtoull, text, end, base);
}

#if __GLIBC_PREREQ(2, 38)
HEDDLE_INTERCEPT_SYMBOL("__isoc23_strtol", long, strtol_c23, const char* text, char** end,
                        int base) {
  return parse_number(Call(), real::strtol_c23, text, end, base);
}

HEDDLE_INTERCEPT_SYMBOL("__isoc23_strtoul", unsigned long, strtoul_c23, const char* text,
                        char** end, int base) {
  return parse_number(Call(), real::strtoul_c23, text, end, base);
}

HEDDLE_INTERCEPT_SYMBOL("__isoc23_strtoll", long long, strtoll_c23, const char* text, char** end,
                        int base) {
  return parse_number(Call(), real::strtoll_c23, text, end, base);
}

HEDDLE_INTERCEPT_SYMBOL("__isoc23_strtoull", unsigned long long, strtoull_c23, const char* text,
                        char** end, int base) {
  return parse_number(Call(), real::strtoull_c23, text, end, base);
}
#endif

HEDDLE_INTERCEPT(float, strtof, const char* text, char** end) {
  return parse_number(Call(), real::strtof, text, end);
}

HEDDLE_INTERCEPT(double, strtod, const char* text, char** end) {
  return parse_number(Call(), real::strtod, text, end);
}

HEDDLE_INTERCEPT(long double, strtold, const char* text, char** end) {
  return parse_number(Call(), real::strtold, text, end);
}

HEDDLE_INTERCEPT(int, atoi, const char* text) {
  return static_cast<int>(parse_number(Call(), real::strtol, text, nullptr, 10));
}

HEDDLE_INTERCEPT(long, atol, const char* text) {
  return parse_number(Call(), real::strtol, text, nullptr, 10);
}

}  // namespace heddle::runtime
