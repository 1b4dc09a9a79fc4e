// moodycamel::ConcurrentQueue: each thread sends the other heap-allocated messages, lock-free.
#include <concurrentqueue/concurrentqueue.h>
#include <sched.h>

#include <memory>

#include "workload.h"

namespace {

constexpr int burst_count = 4000;
constexpr int burst_size = 128;

using Message = std::array<std::uint64_t, 6>;
using Queue = moodycamel::ConcurrentQueue<std::unique_ptr<Message>>;

void send(Queue& queue, bench::Random& random) {
  auto message = std::make_unique<Message>();
  for (std::uint64_t& word : *message) word = random.below(1'000'000);
  bench::require(queue.enqueue(std::move(message)), "enqueuing");
}

std::uint64_t receive(Queue& queue) {
  std::unique_ptr<Message> message;
  while (!queue.try_dequeue(message)) sched_yield();
  std::uint64_t checksum = 0;
  for (const std::uint64_t word : *message) checksum = bench::mix(checksum, word);
  return checksum;
}

}  // namespace

int main() {
  std::array<Queue, bench::thread_count> inboxes;
  bench::print_checksum(bench::on_two_threads([&](int index) {
    bench::Random random(index);
    std::uint64_t checksum = 0;
    for (int burst = 0; burst < burst_count; ++burst) {
      for (int i = 0; i < burst_size; ++i) send(inboxes[1 - index], random);
      for (int i = 0; i < burst_size; ++i) checksum += receive(inboxes[index]);
    }
    return checksum;
  }));
}
