// Functions whose only concern here is the result that they store for their caller.
#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <sys/times.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdarg>
#include <cstdlib>
#include <cstring>
#include <ctime>

#include "base/cpu.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/descriptors/order.h"
#include "runtime/interpose/libc/descriptors/uses.h"
#include "runtime/interpose/libc/strings/real_strings.h"

namespace heddle::runtime {

using std::size_t;

// ---- Files --------------------------------------------------------------------------------------

HEDDLE_INTERCEPT_FILLING(int, fstatat,
                         (int folder, const char* path, struct stat* status, int flags),
                         (folder, path, status, flags), result == 0, call.read_string(path),
                         call.write(status));
HEDDLE_INTERCEPT_ALIAS(fstatat64, fstatat);
HEDDLE_INTERCEPT_FILLING(
    int, statx, (int folder, const char* path, int flags, unsigned mask, struct statx* status),
    (folder, path, flags, mask, status), result == 0, call.read_string(path), call.write(status));
HEDDLE_INTERCEPT_FILLING(int, statfs, (const char* path, struct statfs* status), (path, status),
                         result == 0, call.read_string(path), call.write(status));
HEDDLE_INTERCEPT_ALIAS(statfs64, statfs);
HEDDLE_INTERCEPT_FILLING(int, fstatfs, (int file, struct statfs* status), (file, status),
                         result == 0, call.write(status));
HEDDLE_INTERCEPT_ALIAS(fstatfs64, fstatfs);
HEDDLE_INTERCEPT_FILLING(int, statvfs, (const char* path, struct statvfs* status), (path, status),
                         result == 0, call.read_string(path), call.write(status));
HEDDLE_INTERCEPT_ALIAS(statvfs64, statvfs);
HEDDLE_INTERCEPT_FILLING(int, fstatvfs, (int file, struct statvfs* status), (file, status),
                         result == 0, call.write(status));
HEDDLE_INTERCEPT_ALIAS(fstatvfs64, fstatvfs);
HEDDLE_INTERCEPT_FILLING(ssize_t, readlinkat,
                         (int folder, const char* path, char* target, size_t room),
                         (folder, path, target, room), result > 0, call.read_string(path),
                         call.write(target, result));
HEDDLE_INTERCEPT_FILLING(ssize_t, getdents64, (int folder, void* entries, size_t room),
                         (folder, entries, room), result > 0, call.write(entries, result));
HEDDLE_INTERCEPT_FILLING(ssize_t, getxattr,
                         (const char* path, const char* name, void* value, size_t room),
                         (path, name, value, room), result > 0 && room > 0,
                         call.write(value, result));
HEDDLE_INTERCEPT_FILLING(ssize_t, lgetxattr,
                         (const char* path, const char* name, void* value, size_t room),
                         (path, name, value, room), result > 0 && room > 0,
                         call.write(value, result));
HEDDLE_INTERCEPT_FILLING(ssize_t, fgetxattr, (int file, const char* name, void* value, size_t room),
                         (file, name, value, room), result > 0 && room > 0,
                         call.write(value, result));
HEDDLE_INTERCEPT_FILLING(ssize_t, listxattr, (const char* path, char* names, size_t room),
                         (path, names, room), result > 0 && room > 0, call.write(names, result));
HEDDLE_INTERCEPT_FILLING(ssize_t, llistxattr, (const char* path, char* names, size_t room),
                         (path, names, room), result > 0 && room > 0, call.write(names, result));
HEDDLE_INTERCEPT_FILLING(ssize_t, flistxattr, (int file, char* names, size_t room),
                         (file, names, room), result > 0 && room > 0, call.write(names, result));
HEDDLE_INTERCEPT_FILLING(int, mkstemp, (char* pattern), (pattern), result >= 0,
                         call.write_string(pattern), descriptor_order::opened(result));
HEDDLE_INTERCEPT_ALIAS(mkstemp64, mkstemp);
HEDDLE_INTERCEPT_FILLING(int, mkostemp, (char* pattern, int flags), (pattern, flags), result >= 0,
                         call.write_string(pattern), descriptor_order::opened(result));
HEDDLE_INTERCEPT_ALIAS(mkostemp64, mkostemp);
HEDDLE_INTERCEPT_FILLING(char*, mkdtemp, (char* pattern), (pattern), result != nullptr,
                         call.write_string(pattern));
HEDDLE_INTERCEPT_FILLING(int, ttyname_r, (int terminal, char* name, size_t room),
                         (terminal, name, room), result == 0, call.write_string(name));
HEDDLE_INTERCEPT_FILLING(int, ptsname_r, (int terminal, char* name, size_t room),
                         (terminal, name, room), result == 0, call.write_string(name));
HEDDLE_INTERCEPT_FILLING(int, mincore, (void* pages, size_t size, unsigned char* states),
                         (pages, size, states), result == 0,
                         call.write(states, (size + base::page_size - 1) / base::page_size));

// ---- The system and its processes ---------------------------------------------------------------

HEDDLE_INTERCEPT_FILLING(int, uname, (utsname * names), (names), result == 0, call.write(names));
HEDDLE_INTERCEPT_FILLING(int, sysinfo, (struct sysinfo * figures), (figures), result == 0,
                         call.write(figures));
HEDDLE_INTERCEPT_FILLING(int, gethostname, (char* name, size_t room), (name, room), result == 0,
                         call.write(name, std::min(real::strnlen(name, room) + 1, room)));
HEDDLE_INTERCEPT_FILLING(int, getdomainname, (char* name, size_t room), (name, room), result == 0,
                         call.write(name, std::min(real::strnlen(name, room) + 1, room)));
HEDDLE_INTERCEPT_FILLING(int, getlogin_r, (char* name, size_t room), (name, room), result == 0,
                         call.write_string(name));
HEDDLE_INTERCEPT_FILLING(size_t, confstr, (int which, char* text, size_t room), (which, text, room),
                         true, call.write(text, std::min(result, room)));
HEDDLE_INTERCEPT_FILLING(int, getloadavg, (double* loads, int count), (loads, count), result > 0,
                         call.write(loads, result * sizeof(double)));
HEDDLE_INTERCEPT_FILLING(int, getentropy, (void* data, size_t size), (data, size), result == 0,
                         call.write(data, size));
HEDDLE_INTERCEPT_FILLING(int, getrlimit, (int resource, rlimit* limit), (resource, limit),
                         result == 0, call.write(limit));
HEDDLE_INTERCEPT_ALIAS(getrlimit64, getrlimit);
HEDDLE_INTERCEPT_FILLING(
    int, prlimit, (pid_t process, __rlimit_resource resource, const rlimit* wanted, rlimit* old),
    (process, resource, wanted, old), result == 0, call.read(wanted), call.write(old));
HEDDLE_INTERCEPT_ALIAS(prlimit64, prlimit);
HEDDLE_INTERCEPT_FILLING(int, getgroups, (int room, gid_t* groups), (room, groups),
                         result > 0 && room > 0, call.write(groups, result * sizeof(gid_t)));
HEDDLE_INTERCEPT_FILLING(int, getresuid, (uid_t * actual, uid_t* effective, uid_t* saved),
                         (actual, effective, saved), true,
                         call.fill(result, actual, effective, saved));
HEDDLE_INTERCEPT_FILLING(int, getresgid, (gid_t * actual, gid_t* effective, gid_t* saved),
                         (actual, effective, saved), true,
                         call.fill(result, actual, effective, saved));
HEDDLE_INTERCEPT_FILLING(int, sched_getaffinity, (pid_t thread, size_t size, cpu_set_t* set),
                         (thread, size, set), result == 0, call.write(set, size));
HEDDLE_INTERCEPT_FILLING(int, sched_getparam, (pid_t thread, sched_param* parameters),
                         (thread, parameters), result == 0, call.write(parameters));
HEDDLE_INTERCEPT_FILLING(int, pthread_getname_np, (pthread_t thread, char* name, size_t room),
                         (thread, name, room), result == 0, call.write_string(name));
HEDDLE_INTERCEPT_FILLING(int, pthread_getschedparam,
                         (pthread_t thread, int* policy, sched_param* parameters),
                         (thread, policy, parameters), result == 0, call.write(policy),
                         call.write(parameters));
HEDDLE_INTERCEPT_FILLING(int, pthread_getcpuclockid, (pthread_t thread, clockid_t* clock),
                         (thread, clock), result == 0, call.write(clock));
HEDDLE_INTERCEPT_FILLING(pid_t, wait4, (pid_t child, int* status, int options, rusage* usage),
                         (child, status, options, usage), result > 0, call.write(status),
                         call.write(usage));
HEDDLE_INTERCEPT_FILLING(pid_t, wait3, (int* status, int options, rusage* usage),
                         (status, options, usage), result > 0, call.write(status),
                         call.write(usage));
HEDDLE_INTERCEPT_FILLING(int, waitid, (idtype_t kind, id_t child, siginfo_t* status, int options),
                         (kind, child, status, options), result == 0, call.write(status));
HEDDLE_INTERCEPT_FILLING(int, sigpending, (sigset_t * signals), (signals), result == 0,
                         call.write(signals, NSIG / 8));

// ---- Time ---------------------------------------------------------------------------------------

HEDDLE_INTERCEPT_FILLING(clock_t, times, (tms * spent), (spent), result != -1, call.write(spent));
HEDDLE_INTERCEPT_FILLING(int, clock_getres, (clockid_t clock, timespec* resolution),
                         (clock, resolution), result == 0, call.write(resolution));
HEDDLE_INTERCEPT_FILLING(int, timespec_get, (timespec * now, int base), (now, base), result != 0,
                         call.write(now));
HEDDLE_INTERCEPT_FILLING(int, getitimer, (int which, itimerval* left), (which, left), result == 0,
                         call.write(left));
HEDDLE_INTERCEPT_FILLING(int, timerfd_gettime, (int timer, itimerspec* left), (timer, left),
                         result == 0, call.write(left));
HEDDLE_INTERCEPT_FILLING(time_t, mktime, (tm * parts), (parts), true, call.write(parts));
HEDDLE_INTERCEPT_FILLING(time_t, timegm, (tm * parts), (parts), true, call.write(parts));
HEDDLE_INTERCEPT_FILLING(char*, asctime_r, (const tm* parts, char* text), (parts, text), true,
                         call.write_string(result));
HEDDLE_INTERCEPT_FILLING(char*, ctime_r, (const time_t* time, char* text), (time, text), true,
                         call.read(time), call.write_string(result));

// These two share one result among all threads.
HEDDLE_INTERCEPT_FILLING(char*, asctime, (const tm* parts), (parts), true,
                         call.write_string(result));
HEDDLE_INTERCEPT_FILLING(char*, ctime, (const time_t* time), (time), true, call.read(time),
                         call.write_string(result));

// ---- Random numbers -----------------------------------------------------------------------------

HEDDLE_INTERCEPT_FILLING(int, random_r, (random_data * state, int32_t* number), (state, number),
                         result == 0, call.write(state), call.write(number));
HEDDLE_INTERCEPT_FILLING(int, drand48_r, (drand48_data * state, double* number), (state, number),
                         result == 0, call.write(state), call.write(number));
HEDDLE_INTERCEPT_FILLING(int, lrand48_r, (drand48_data * state, long* number), (state, number),
                         result == 0, call.write(state), call.write(number));
HEDDLE_INTERCEPT_FILLING(double, erand48, (unsigned short* state), (state), true,
                         call.write(state, 3 * sizeof *state));
HEDDLE_INTERCEPT_FILLING(long, nrand48, (unsigned short* state), (state), true,
                         call.write(state, 3 * sizeof *state));
HEDDLE_INTERCEPT_FILLING(long, jrand48, (unsigned short* state), (state), true,
                         call.write(state, 3 * sizeof *state));

// Each driver has requests of its own, and only these are the same for all.
HEDDLE_INTERCEPT(int, ioctl, int descriptor, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  void* const argument = va_arg(rest, void*);
  va_end(rest);
  const Call call = using_descriptor(descriptor);
  const int result = real::ioctl(descriptor, request, argument);
  if (result == 0 && (request == FIONREAD || request == TIOCOUTQ))
    call.write(argument, sizeof(int));
  if (result == 0 && request == TIOCGWINSZ) call.write(argument, sizeof(winsize));
  return result;
}

}  // namespace heddle::runtime
