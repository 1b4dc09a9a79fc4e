// What the C++ benchmark programs share. `PROGRAM NAME` prints one figure; main.go is their twin.
#pragma once

#include <chrono>
#include <cstdio>
#include <initializer_list>
#include <string_view>

inline constexpr int operations = 1'000'000;
inline constexpr int spawn_batch = 1000;
inline constexpr int buffer_size = 128;
inline constexpr int contenders = 8;
inline constexpr int sleepers = 1000;

struct Benchmark {
  std::string_view name;
  void (*run)();
};

template <class Body>
void print_time_per_operation(Body body) {
  const auto start = std::chrono::steady_clock::now();
  body();
  const std::chrono::duration<double, std::nano> time = std::chrono::steady_clock::now() - start;
  std::printf("%.1f\n", time.count() / operations);
}

// Null if the command line names none.
inline const Benchmark* find_benchmark(int count, char** arguments,
                                       const std::initializer_list<Benchmark>& all) {
  for (const Benchmark& each : all) {
    if (count == 2 && each.name == arguments[1]) return &each;
  }
  std::fprintf(stderr, "usage: %s BENCHMARK\n", arguments[0]);
  return nullptr;
}
