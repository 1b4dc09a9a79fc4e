// Lets a test plant a wait of a known least length, however loaded the machine is.
#pragma once

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdio>
#include <cstring>

inline constexpr int planted_microseconds = 30'000;

// One thread announces that it is about to wait. Another then waits until it does, and longer.
class Sleeper {
 public:
  void announce() { thread_ = static_cast<int>(syscall(SYS_gettid)); }

  void keep_asleep() {
    while (thread_ == 0 || !is_in_long_call()) usleep(200);
    thread_ = 0;
    usleep(planted_microseconds);
  }

 private:
  // Twice, so as not to take a short sleep inside Heddle or libc for the wait.
  [[nodiscard]] bool is_in_long_call() const {
    const Line first = read_call();
    usleep(2000);
    return std::strncmp(first.data(), "running", 7) != 0 && first == read_call();
  }

  using Line = std::array<char, 200>;

  [[nodiscard]] Line read_call() const {
    Line line{};
    std::snprintf(line.data(), line.size(), "/proc/self/task/%d/syscall", thread_.load());
    const int file = open(line.data(), O_RDONLY);
    line = {};
    if (read(file, line.data(), line.size() - 1) < 0) _exit(3);
    close(file);
    return line;
  }

  std::atomic<int> thread_ = 0;
};
