// Reading the clock, the calendar, and sleeping.
#include <sys/time.h>
#include <unistd.h>
#include <ctime>

#include "runtime/events/process/threads.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {
namespace {

tm* after_splitting(const Call& call, const time_t* time, tm* parts) {
  call.read(time);
  call.write(parts);
  return parts;
}

}  // namespace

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

HEDDLE_INTERCEPT(unsigned, sleep, unsigned seconds) {
  const shuffle::TimedWait timed;
  return real::sleep(seconds);
}

HEDDLE_INTERCEPT(int, usleep, useconds_t microseconds) {
  const shuffle::TimedWait timed;
  return real::usleep(microseconds);
}

HEDDLE_INTERCEPT(int, nanosleep, const timespec* duration, timespec* left) {
  const shuffle::TimedWait timed;
  return real::nanosleep(duration, left);
}

HEDDLE_INTERCEPT(int, clock_nanosleep, clockid_t clock, int flags, const timespec* time,
                 timespec* left) {
  const shuffle::TimedWait timed;
  return real::clock_nanosleep(clock, flags, time, left);
}

}  // namespace heddle::runtime
