// Functions that ask the system something, and fill a buffer of their caller's with the answer.
#include <arpa/inet.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "runtime/events/process/threads.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/descriptors/uses.h"

namespace heddle::runtime {
namespace {

using std::size_t;

ssize_t after_bytes(const Call& call, const void* data, ssize_t size) {
  if (size > 0) call.write(data, size);
  return size;
}

template <class Text>
Text* after_text(const Call& call, Text* text) {
  call.write_string(text);
  return text;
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
  return using_descriptor(file).fill(real::fstat(file, status), status);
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
  return query_sized(using_descriptor(socket), name, size,
                     [=] { return real::getsockname(socket, name, size); });
}

HEDDLE_INTERCEPT(int, getpeername, int socket, sockaddr* name, socklen_t* size) {
  return query_sized(using_descriptor(socket), name, size,
                     [=] { return real::getpeername(socket, name, size); });
}

HEDDLE_INTERCEPT(int, getsockopt, int socket, int level, int option, void* value, socklen_t* size) {
  return query_sized(using_descriptor(socket), value, size,
                     [=] { return real::getsockopt(socket, level, option, value, size); });
}

HEDDLE_INTERCEPT(pid_t, wait, int* status) {
  return after_wait(Call(), status, real::wait(status));
}

HEDDLE_INTERCEPT(pid_t, waitpid, pid_t child, int* status, int options) {
  return after_wait(Call(), status, real::waitpid(child, status, options));
}

}  // namespace heddle::runtime
