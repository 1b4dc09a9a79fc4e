// The printf and scanf families.
#include <unistd.h>

#include <algorithm>
#include <cstdarg>
#include <cstdio>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/descriptors/streams.h"
#include "runtime/interpose/libc/descriptors/uses.h"
#include "runtime/interpose/libc/strings/formats.h"

// The list of arguments cannot be started in a function of its own.
#define HEDDLE_RETURN_WITH_LIST(list, last, result) \
  va_list list;                                     \
  va_start(list, last);                             \
  const int returned = (result);                    \
  va_end(list);                                     \
  return returned

namespace heddle::runtime {
namespace {

using std::size_t;

void before_output(const Call& call, int descriptor) {
  descriptor_uses::use(call, descriptor);
  descriptor_order::before_send(descriptor);
}

using runtime::before_output;

// Each of these calls `function` with `leading`, the format and the list.

template <class Target, class Function, class... Leading>
int print_to_descriptor(const Call& call, Target target, const char* format, va_list list,
                        Function& function, Leading... leading) {
  check_printed(call, format, list);
  before_output(call, target);
  return function(leading..., format, list);
}

template <class Function, class... Leading>
int print_to_buffer(const Call& call, size_t room, const char* format, va_list list,
                    Function& function, char* buffer, Leading... leading) {
  check_printed(call, format, list);
  const int length = function(buffer, leading..., format, list);
  if (length >= 0) call.write(buffer, std::min<size_t>(length + size_t{1}, room));
  return length;
}

template <class Function, class... Leading>
int print_to_heap(const Call& call, const char* format, va_list list, Function& function,
                  char** result, Leading... leading) {
  check_printed(call, format, list);
  const int length = function(result, leading..., format, list);
  if (length >= 0) call.write(*result, length + size_t{1});
  return call.fill(length, result);
}

void after_scanning(const Call& call, const char* text) { call.read_string(text); }
void after_scanning(const Call& call, const FILE* stream) { after_input(call, stream); }

template <class Function, class Source>
int scan(const Call& call, const char* format, va_list list, Function& function, Source source) {
  va_list targets;
  va_copy(targets, list);
  const int assigned = function(source, format, list);
  after_scanning(call, source);
  check_scanned(call, format, targets, assigned);
  va_end(targets);
  return assigned;
}

}  // namespace

HEDDLE_INTERCEPT(int, vfprintf, FILE* stream, const char* format, va_list list) {
  return print_to_descriptor(Call(), stream, format, list, real::vfprintf, stream);
}

HEDDLE_INTERCEPT(int, fprintf, FILE* stream, const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(
      list, format, print_to_descriptor(Call(), stream, format, list, real::vfprintf, stream));
}

HEDDLE_INTERCEPT(int, vprintf, const char* format, va_list list) {
  return print_to_descriptor(Call(), stdout, format, list, real::vfprintf, stdout);
}

HEDDLE_INTERCEPT(int, printf, const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(
      list, format, print_to_descriptor(Call(), stdout, format, list, real::vfprintf, stdout));
}

HEDDLE_INTERCEPT(int, vdprintf, int descriptor, const char* format, va_list list) {
  return print_to_descriptor(Call(), descriptor, format, list, real::vdprintf, descriptor);
}

HEDDLE_INTERCEPT(int, dprintf, int descriptor, const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(
      list, format,
      print_to_descriptor(Call(), descriptor, format, list, real::vdprintf, descriptor));
}

HEDDLE_INTERCEPT(int, vsprintf, char* buffer, const char* format, va_list list) {
  return print_to_buffer(Call(), SIZE_MAX, format, list, real::vsprintf, buffer);
}

HEDDLE_INTERCEPT(int, sprintf, char* buffer, const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(list, format,
                          print_to_buffer(Call(), SIZE_MAX, format, list, real::vsprintf, buffer));
}

HEDDLE_INTERCEPT(int, vsnprintf, char* buffer, size_t size, const char* format, va_list list) {
  return print_to_buffer(Call(), size, format, list, real::vsnprintf, buffer, size);
}

HEDDLE_INTERCEPT(int, snprintf, char* buffer, size_t size, const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(
      list, format, print_to_buffer(Call(), size, format, list, real::vsnprintf, buffer, size));
}

HEDDLE_INTERCEPT(int, vasprintf, char** result, const char* format, va_list list) {
  return print_to_heap(Call(), format, list, real::vasprintf, result);
}

HEDDLE_INTERCEPT(int, asprintf, char** result, const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(list, format,
                          print_to_heap(Call(), format, list, real::vasprintf, result));
}

HEDDLE_INTERCEPT_SYMBOL("__vfprintf_chk", int, vfprintf_chk, FILE* stream, int level,
                        const char* format, va_list list) {
  return print_to_descriptor(Call(), stream, format, list, real::vfprintf_chk, stream, level);
}

HEDDLE_INTERCEPT_SYMBOL("__fprintf_chk", int, fprintf_chk, FILE* stream, int level,
                        const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(
      list, format,
      print_to_descriptor(Call(), stream, format, list, real::vfprintf_chk, stream, level));
}

HEDDLE_INTERCEPT_SYMBOL("__vprintf_chk", int, vprintf_chk, int level, const char* format,
                        va_list list) {
  return print_to_descriptor(Call(), stdout, format, list, real::vfprintf_chk, stdout, level);
}

HEDDLE_INTERCEPT_SYMBOL("__printf_chk", int, printf_chk, int level, const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(
      list, format,
      print_to_descriptor(Call(), stdout, format, list, real::vfprintf_chk, stdout, level));
}

HEDDLE_INTERCEPT_SYMBOL("__vdprintf_chk", int, vdprintf_chk, int descriptor, int level,
                        const char* format, va_list list) {
  return print_to_descriptor(Call(), descriptor, format, list, real::vdprintf_chk, descriptor,
                             level);
}

HEDDLE_INTERCEPT_SYMBOL("__dprintf_chk", int, dprintf_chk, int descriptor, int level,
                        const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(
      list, format,
      print_to_descriptor(Call(), descriptor, format, list, real::vdprintf_chk, descriptor, level));
}

HEDDLE_INTERCEPT_SYMBOL("__vsprintf_chk", int, vsprintf_chk, char* buffer, int level, size_t room,
                        const char* format, va_list list) {
  return print_to_buffer(Call(), SIZE_MAX, format, list, real::vsprintf_chk, buffer, level, room);
}

HEDDLE_INTERCEPT_SYMBOL("__sprintf_chk", int, sprintf_chk, char* buffer, int level, size_t room,
                        const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(
      list, format,
      print_to_buffer(Call(), SIZE_MAX, format, list, real::vsprintf_chk, buffer, level, room));
}

HEDDLE_INTERCEPT_SYMBOL("__vsnprintf_chk", int, vsnprintf_chk, char* buffer, size_t size, int level,
                        size_t room, const char* format, va_list list) {
  return print_to_buffer(Call(), size, format, list, real::vsnprintf_chk, buffer, size, level,
                         room);
}

HEDDLE_INTERCEPT_SYMBOL("__snprintf_chk", int, snprintf_chk, char* buffer, size_t size, int level,
                        size_t room, const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(
      list, format,
      print_to_buffer(Call(), size, format, list, real::vsnprintf_chk, buffer, size, level, room));
}

HEDDLE_INTERCEPT_SYMBOL("__vasprintf_chk", int, vasprintf_chk, char** result, int level,
                        const char* format, va_list list) {
  return print_to_heap(Call(), format, list, real::vasprintf_chk, result, level);
}

HEDDLE_INTERCEPT_SYMBOL("__asprintf_chk", int, asprintf_chk, char** result, int level,
                        const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(list, format,
                          print_to_heap(Call(), format, list, real::vasprintf_chk, result, level));
}

HEDDLE_INTERCEPT_SYMBOL("__isoc99_vsscanf", int, vsscanf_c99, const char* text, const char* format,
                        va_list list) {
  return scan(Call(), format, list, real::vsscanf_c99, text);
}

HEDDLE_INTERCEPT_SYMBOL("__isoc99_sscanf", int, sscanf_c99, const char* text, const char* format,
                        ...) {
  HEDDLE_RETURN_WITH_LIST(list, format, scan(Call(), format, list, real::vsscanf_c99, text));
}

HEDDLE_INTERCEPT_SYMBOL("__isoc99_vfscanf", int, vfscanf_c99, FILE* stream, const char* format,
                        va_list list) {
  return scan(Call(), format, list, real::vfscanf_c99, stream);
}

HEDDLE_INTERCEPT_SYMBOL("__isoc99_fscanf", int, fscanf_c99, FILE* stream, const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(list, format, scan(Call(), format, list, real::vfscanf_c99, stream));
}

#if __GLIBC_PREREQ(2, 38)
HEDDLE_INTERCEPT_SYMBOL("__isoc23_vsscanf", int, vsscanf_c23, const char* text, const char* format,
                        va_list list) {
  return scan(Call(), format, list, real::vsscanf_c23, text);
}

HEDDLE_INTERCEPT_SYMBOL("__isoc23_sscanf", int, sscanf_c23, const char* text, const char* format,
                        ...) {
  HEDDLE_RETURN_WITH_LIST(list, format, scan(Call(), format, list, real::vsscanf_c23, text));
}

HEDDLE_INTERCEPT_SYMBOL("__isoc23_vfscanf", int, vfscanf_c23, FILE* stream, const char* format,
                        va_list list) {
  return scan(Call(), format, list, real::vfscanf_c23, stream);
}

HEDDLE_INTERCEPT_SYMBOL("__isoc23_fscanf", int, fscanf_c23, FILE* stream, const char* format, ...) {
  HEDDLE_RETURN_WITH_LIST(list, format, scan(Call(), format, list, real::vfscanf_c23, stream));
}
#endif

}  // namespace heddle::runtime
