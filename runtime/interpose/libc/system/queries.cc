// Common functions that read a string or fill a structure for their caller.
#include <arpa/inet.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <ctime>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"

namespace heddle::runtime {
namespace {

using std::size_t;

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

ssize_t after_bytes(const Call& call, const void* data, ssize_t size) {
  if (size > 0) call.write(data, size);
  return size;
}

template <class Text>
Text* after_text(const Call& call, Text* text) {
  call.write_string(text);
  return text;
}

tm* after_splitting(const Call& call, const time_t* time, tm* parts) {
  call.read(time);
  call.write(parts);
  return parts;
}

// For a function that is told the room in `*size`, and leaves the full size there.
template <class Query>
int query_sized(const Call& call, const void* data, const socklen_t* size, Query query) {
  const socklen_t room = size == nullptr ? 0 : *size;
  const int result = call.fill(query(), size);
  if (result == 0 && size != nullptr) call.write(data, std::min(room, *size));
  return result;
}

pid_t after_wait(const Call& call, const int* status, pid_t child) {
  if (child > 0) call.write(status);
  return child;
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

HEDDLE_INTERCEPT(time_t, time, time_t* now) { return Call().fill(real::time(now), now); }

HEDDLE_INTERCEPT(int, gettimeofday, timeval* now, void* zone) {
  return Call().fill(real::gettimeofday(now, zone), now);
}

HEDDLE_INTERCEPT(int, clock_gettime, clockid_t clock, timespec* now) {
  return Call().fill(real::clock_gettime(clock, now), now);
}

HEDDLE_INTERCEPT(tm*, localtime_r, const time_t* time, tm* parts) {
  return after_splitting(Call(), time, real::localtime_r(time, parts));
}

HEDDLE_INTERCEPT(tm*, gmtime_r, const time_t* time, tm* parts) {
  return after_splitting(Call(), time, real::gmtime_r(time, parts));
}

// These two share one result among all threads.
HEDDLE_INTERCEPT(tm*, localtime, const time_t* time) {
  return after_splitting(Call(), time, real::localtime(time));
}

HEDDLE_INTERCEPT(tm*, gmtime, const time_t* time) {
  return after_splitting(Call(), time, real::gmtime(time));
}

HEDDLE_INTERCEPT(size_t, strftime, char* text, size_t room, const char* format, const tm* parts) {
  const Call call;
  call.read_string(format);
  const size_t length = real::strftime(text, room, format, parts);
  if (length > 0) call.write(text, length + 1);
  return length;
}

HEDDLE_INTERCEPT(int, rand_r, unsigned* seed) { return Call().fill(real::rand_r(seed), seed); }

HEDDLE_INTERCEPT(ssize_t, getrandom, void* data, size_t size, unsigned flags) {
  return after_bytes(Call(), data, real::getrandom(data, size, flags));
}

#if __GLIBC_PREREQ(2, 33)
HEDDLE_INTERCEPT(int, stat, const char* path, struct stat* status) {
  const Call call;
  const int result = real::stat(path, status);
  if (result == 0) call.read_string(path);
  return call.fill(result, status);
}
HEDDLE_INTERCEPT_ALIAS(stat64, stat);

HEDDLE_INTERCEPT(int, lstat, const char* path, struct stat* status) {
  const Call call;
  const int result = real::lstat(path, status);
  if (result == 0) call.read_string(path);
  return call.fill(result, status);
}
HEDDLE_INTERCEPT_ALIAS(lstat64, lstat);

HEDDLE_INTERCEPT(int, fstat, int file, struct stat* status) {
  return Call().fill(real::fstat(file, status), status);
}
HEDDLE_INTERCEPT_ALIAS(fstat64, fstat);
#endif

HEDDLE_INTERCEPT(ssize_t, readlink, const char* path, char* target, size_t room) {
  return after_bytes(Call(), target, real::readlink(path, target, room));
}

HEDDLE_INTERCEPT(char*, getcwd, char* path, size_t room) {
  return after_text(Call(), real::getcwd(path, room));
}

HEDDLE_INTERCEPT(char*, realpath, const char* path, char* resolved) {
  const Call call;
  call.read_string(path);
  return after_text(call, real::realpath(path, resolved));
}

HEDDLE_INTERCEPT(int, getrusage, int who, rusage* usage) {
  return Call().fill(real::getrusage(who, usage), usage);
}

HEDDLE_INTERCEPT(const char*, inet_ntop, int family, const void* address, char* text,
                 socklen_t room) {
  return after_text(Call(), real::inet_ntop(family, address, text, room));
}

HEDDLE_INTERCEPT(int, getsockname, int socket, sockaddr* name, socklen_t* size) {
  return query_sized(Call(), name, size, [=] { return real::getsockname(socket, name, size); });
}

HEDDLE_INTERCEPT(int, getpeername, int socket, sockaddr* name, socklen_t* size) {
  return query_sized(Call(), name, size, [=] { return real::getpeername(socket, name, size); });
}

HEDDLE_INTERCEPT(int, getsockopt, int socket, int level, int option, void* value, socklen_t* size) {
  return query_sized(Call(), value, size,
                     [=] { return real::getsockopt(socket, level, option, value, size); });
}

HEDDLE_INTERCEPT(pid_t, wait, int* status) {
  events::about_to_block();
  return after_wait(Call(), status, real::wait(status));
}

HEDDLE_INTERCEPT(pid_t, waitpid, pid_t child, int* status, int options) {
  if ((options & WNOHANG) == 0) events::about_to_block();
  return after_wait(Call(), status, real::waitpid(child, status, options));
}

}  // namespace heddle::runtime
