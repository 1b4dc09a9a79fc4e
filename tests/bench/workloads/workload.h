// What the workloads share. Each does a fixed amount of work on two threads or more, and prints a
// checksum that does not depend on how the threads interleave.
#pragma once

#include <pthread.h>

#include <array>
#include <cinttypes>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

namespace bench {

inline constexpr int thread_count = 2;

constexpr std::uint64_t mix(std::uint64_t checksum, std::uint64_t value) {
  return (checksum ^ value) * 0x100'0000'01b3 + 1;
}

class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint32_t below(std::uint32_t bound) {
    state_ = state_ * 6364136223846793005 + 1442695040888963407;
    return (state_ >> 33) % bound;
  }

 private:
  std::uint64_t state_;
};

inline void require(bool condition, const char* what) {
  if (condition) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::abort();
}

// Calls work(0) and work(1), each in a new thread, and adds up what they return.
template <class Work>
std::uint64_t on_two_threads(const Work& work) {
  struct Job {
    const Work* work;
    int index;
    std::uint64_t result;
    pthread_t thread;
  };
  const auto start = [](void* argument) -> void* {
    Job& job = *static_cast<Job*>(argument);
    job.result = (*job.work)(job.index);
    return nullptr;
  };
  std::array<Job, thread_count> jobs{{{&work, 0, 0, {}}, {&work, 1, 0, {}}}};
  for (Job& job : jobs) require(pthread_create(&job.thread, nullptr, start, &job) == 0, "thread");
  std::uint64_t total = 0;
  for (Job& job : jobs) {
    pthread_join(job.thread, nullptr);
    total += job.result;
  }
  return total;
}

inline void print_checksum(std::uint64_t checksum) { std::printf("%016" PRIx64 "\n", checksum); }

}  // namespace bench
