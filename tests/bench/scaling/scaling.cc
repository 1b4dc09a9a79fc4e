// `scaling NAME SCALE` does the same number of operations at any scale, apart from `length`, and
// prints the CPU time of one in nanoseconds and the peak memory in KiB.
#include <heddle/heddle.h>
#include <sys/resource.h>

#include <barrier>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <memory>
#include <mutex>
#include <numeric>
#include <string>
#include <thread>
#include <vector>

namespace {

using Count = std::size_t;

template <class Body>
void on_threads(Count count, Body body) {
  std::barrier all_started(static_cast<std::ptrdiff_t>(count));
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (Count index = 0; index < count; index++) {
    threads.emplace_back([&, index] {
      all_started.arrive_and_wait();
      body(index);
    });
  }
}

// Words of a buffer that is written, and then read by both threads, between barriers.
Count data(Count scale) {
  constexpr Count operations = 40'000'000;
  std::vector<long> words(scale * 400'000);
  std::barrier step(2);
  std::array<long, 2> sums{};
  on_threads(2, [&](Count self) {
    const auto half = std::span(words).subspan(self * words.size() / 2, words.size() / 2);
    for (Count pass = 0; pass < operations / words.size(); pass++) {
      for (Count index = 0; index < half.size(); index += 2) half[index] += 1;
      step.arrive_and_wait();
      sums[self] += std::accumulate(words.begin(), words.end(), 0L);
      step.arrive_and_wait();
    }
  });
  return sums[0] == sums[1] ? operations : 0;
}

// Each operation replaces a string under one of a few locks, and reads a table that nobody writes.
template <class Mutex, Count Locks = 16>
class Service {
 public:
  void serve(Count request) {
    Shard& shard = shards_[request * 7 % shards_.size()];
    const char letter = letters_[request % letters_.size()];
    const std::lock_guard hold(shard.mutex);
    shard.latest = std::make_unique<std::string>(1, letter);
  }

 private:
  struct Shard {
    Mutex mutex;
    std::unique_ptr<std::string> latest;
  };
  std::array<Shard, Locks> shards_;
  std::string letters_ = std::string(64, 'x');
};

Count serve_on_threads(Count count, Count operations) {
  Service<std::mutex> service;
  on_threads(count, [&](Count self) {
    for (Count turn = 0; turn < operations / count; turn++) service.serve(self + turn);
  });
  return operations;
}

Count threads(Count scale) { return serve_on_threads(16 * scale, 1'600'000); }

Count length(Count scale) { return serve_on_threads(4, 3'000'000 * scale); }

// All are alive at once, and take turns.
template <Count Locks>
Count goroutines(Count scale) {
  constexpr Count operations = 500'000;
  const Count count = 1000 * scale;
  Service<heddle::Mutex, Locks> service;
  heddle::WaitGroup group;
  for (Count self = 0; self < count; self++) {
    group.go([&, self] {
      for (Count turn = 0; turn < operations / count; turn++) {
        service.serve(self + turn);
        heddle::yield();
      }
    });
  }
  group.wait();
  return operations;
}

// A goroutine for each request, a hundred at a time.
Count spawns(Count scale) {
  constexpr Count at_once = 100;
  const Count operations = 300'000 * scale;
  Service<heddle::Mutex> service;
  heddle::WaitGroup group;
  for (Count request = 1; request <= operations; request++) {
    group.go([&, request] { service.serve(request); });
    if (request % at_once == 0) group.wait();
  }
  return operations;
}

double nanoseconds(timeval time) {
  return (static_cast<double>(time.tv_sec) * 1e9) + (static_cast<double>(time.tv_usec) * 1e3);
}

}  // namespace

int main(int count, char** arguments) {
  const std::map<std::string, Count (*)(Count)> benchmarks{{"data", data},
                                                           {"threads", threads},
                                                           {"goroutines", goroutines<1>},
                                                           {"goroutines-16", goroutines<16>},
                                                           {"length", length},
                                                           {"spawns", spawns}};
  if (count != 3 || !benchmarks.contains(arguments[1])) {
    std::fprintf(stderr, "usage: %s BENCHMARK SCALE\n", arguments[0]);
    return 2;
  }
  const Count operations = benchmarks.at(arguments[1])(std::strtoul(arguments[2], nullptr, 10));
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const double time = nanoseconds(usage.ru_utime) + nanoseconds(usage.ru_stime);
  std::printf("%.1f %ld\n", time / static_cast<double>(operations), usage.ru_maxrss);
  return operations == 0 ? 1 : 0;
}
