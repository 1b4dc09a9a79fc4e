// For programs that measure what their profile should show, and print it as "name value" lines.
#pragma once

#include <sys/resource.h>

#include <cstdint>
#include <cstdio>
#include <ctime>
#include <initializer_list>
#include <string_view>

inline constexpr std::int64_t millisecond = 1'000'000;

inline std::int64_t now(clockid_t clock = CLOCK_MONOTONIC) {
  timespec time{};
  clock_gettime(clock, &time);
  return (time.tv_sec * 1000 * millisecond) + time.tv_nsec;
}

inline std::int64_t process_time() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return ((usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1000 * millisecond) +
         ((usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) * 1000);
}

inline void tell(const char* name, std::int64_t value) {
  std::printf("%s %lld\n", name, static_cast<long long>(value));
  std::fflush(stdout);
}

// Keeps a value, and the frame of the function that makes it.
template <class T>
[[gnu::always_inline]] inline T keep(T value) {
  asm volatile("" : "+r"(value) : : "memory");
  return value;
}

// Returns the CPU time that it took.
[[gnu::always_inline]] inline std::int64_t burn(std::int64_t time) {
  const std::int64_t start = now(CLOCK_THREAD_CPUTIME_ID);
  std::int64_t used = 0;
  for (; used < time; used = now(CLOCK_THREAD_CPUTIME_ID) - start) {
    for (int step = 0; step < 200'000; step++) keep(step);
  }
  return used;
}

template <class Work>
[[gnu::always_inline]] inline std::int64_t timed(Work work) {
  const std::int64_t start = now();
  work();
  return now() - start;
}

struct Mode {
  std::string_view name;
  void (*run)();
};

inline int run_mode(int argc, char** argv, std::initializer_list<Mode> modes) {
  for (const Mode& mode : modes) {
    if (argc < 2 || mode.name != argv[1]) continue;
    mode.run();
    return 0;
  }
  std::fputs("the first argument must name a mode\n", stderr);
  return 2;
}
