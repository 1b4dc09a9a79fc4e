// Functions of libc that store a result for their caller.
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>

#include "tests/programs/cases.h"

static _Alignas(16) char buffers[16][1024];

static void* buffer(int index) { return buffers[index]; }

static void call_each(void) {
  struct passwd entry;
  struct passwd* found = NULL;
  const time_t now = 0;
  REQUIRE(strerror_r(12345, buffer(0), 100) == buffer(0));
  REQUIRE(gethostname(buffer(1), 300) == 0);
  REQUIRE(uname(buffer(2)) == 0);
  REQUIRE(fstatat(AT_FDCWD, "/", buffer(3), 0) == 0);
  REQUIRE(statvfs("/", buffer(4)) == 0);
  REQUIRE(getrlimit(RLIMIT_NOFILE, buffer(5)) == 0);
  REQUIRE(sched_getaffinity(0, 1024, buffer(6)) == 0);
  REQUIRE(inet_pton(AF_INET, "127.0.0.1", buffer(7)) == 1);
  REQUIRE(mbstowcs(buffer(8), "text", 10) == 4);
  REQUIRE(ctime_r(&now, buffer(9)) != NULL);
  REQUIRE(getpwuid_r(0, &entry, buffer(10), 1024, &found) == 0 && found != NULL);
  REQUIRE(pthread_getname_np(pthread_self(), buffer(11), 16) == 0);
}

static void write_each(void) {
  for (int index = 0; index < 12; index++) memset(buffer(index), 0, 1);
}

CASE(race_with_each) { run_in_turn(write_each, call_each); }
// CHECK: Found 12 data race(s)

static void write_beyond_each(void) {
  for (int index = 0; index < 6; index++) buffers[index][1000] = 1;
}

CASE(norace_beyond_the_result) { run_in_turn(write_beyond_each, call_each); }
