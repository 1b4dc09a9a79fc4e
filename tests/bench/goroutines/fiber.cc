// Boost.Fiber with its default scheduler, which uses one thread. It has no select, no timers that
// can be stopped and no network poller.
#include <boost/fiber/buffered_channel.hpp>
#include <boost/fiber/fiber.hpp>
#include <boost/fiber/mutex.hpp>
#include <boost/fiber/operations.hpp>
#include <boost/fiber/unbuffered_channel.hpp>
#include <vector>

#include "benchmark.h"

namespace {

using boost::fibers::fiber;

template <class Body>
void run_in_fibers(int count, int rounds, Body body) {
  std::vector<fiber> fibers;
  fibers.reserve(count);
  for (int index = 0; index < count; index++) {
    fibers.emplace_back([&] {
      for (int round = 0; round < rounds; round++) body();
    });
  }
  for (fiber& each : fibers) each.join();
}

void spawn() {
  for (int batch = 0; batch < operations / spawn_batch; batch++)
    run_in_fibers(spawn_batch, 1, [] {});
}

void ping_pong() {
  boost::fibers::unbuffered_channel<int> ping;
  boost::fibers::unbuffered_channel<int> pong;
  fiber partner([&] {
    for (const int ball : ping) pong.push(ball);
  });
  for (int index = 0; index < operations; index++) {
    ping.push(index);
    pong.value_pop();
  }
  ping.close();
  partner.join();
}

void buffered() {
  boost::fibers::buffered_channel<int> channel(buffer_size);
  fiber producer([&] {
    for (int index = 0; index < operations; index++) channel.push(index);
  });
  for (int index = 0; index < operations; index++) channel.value_pop();
  producer.join();
}

void contended_mutex() {
  boost::fibers::mutex mutex;
  long total = 0;
  run_in_fibers(contenders, operations / contenders, [&] {
    const std::lock_guard hold(mutex);
    total++;
  });
}

void sleeps() {
  run_in_fibers(sleepers, operations / sleepers,
                [] { boost::this_fiber::sleep_for(std::chrono::microseconds(10)); });
}

const std::initializer_list<Benchmark> benchmarks{{"spawn", spawn},
                                                  {"ping-pong", ping_pong},
                                                  {"buffered", buffered},
                                                  {"mutex", contended_mutex},
                                                  {"sleep", sleeps}};

}  // namespace

int main(int count, char** arguments) {
  const Benchmark* benchmark = find_benchmark(count, arguments, benchmarks);
  if (benchmark == nullptr) return 2;
  print_time_per_operation(benchmark->run);
}
