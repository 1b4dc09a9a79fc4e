// Prints the picoseconds that single operations take, to be compared with and without a profiler.
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <vector>

#include "tests/pprof/programs/truth.h"

namespace {

constexpr int stack_depth = 30;

// The fastest of many short batches, which is the one that nothing interrupted.
template <class Operation>
std::int64_t cost_of(Operation operation, int batch) {
  std::int64_t fastest = INT64_MAX;
  for (const std::int64_t end = now() + (50 * millisecond); now() < end;) {
    fastest = std::min(fastest, timed([&] {
                         for (int count = 0; count < batch; count++) operation();
                       }));
  }
  return fastest * 1000 / batch;
}

// At 100 Hz, the longest interruption in each 10 ms is the kernel's tick together with a sample.
std::int64_t usual_longest_interruption() {
  std::vector<std::int64_t> longest(30);
  for (std::int64_t& gap : longest) {
    for (std::int64_t last = now(), end = last + (10 * millisecond); last < end;) {
      const std::int64_t time = now();
      gap = std::max(gap, time - last);
      last = time;
    }
  }
  std::ranges::sort(longest);
  return longest[longest.size() / 2] * 1000;
}

void measure() {
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  const auto lock = [&] { pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex); };
  tell("sample", usual_longest_interruption());
  tell("malloc", cost_of([] { std::free(keep(std::malloc(16))); }, 1000));
  tell("new", cost_of([] { delete keep(new int); }, 1000));
  tell("sampled_malloc", cost_of([] { std::free(keep(std::malloc(4 << 20))); }, 20));
  tell("lock", cost_of(lock, 1000));
}

// Each frame has code of its own, as in a real program.
template <int depth>
[[gnu::noinline]] void descend() {
  if constexpr (depth == 0) {
    measure();
  } else {
    descend<depth - 1>();
  }
  keep(0);
}

}  // namespace

int main() {
  // glibc's locks take a short cut while there is only one thread.
  pthread_t idle{};
  pthread_create(&idle, nullptr, [](void*) -> void* { return pause(), nullptr; }, nullptr);
  descend<stack_depth>();
}
