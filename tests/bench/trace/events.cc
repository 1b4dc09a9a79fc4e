// usage: events WORKLOAD ROUNDS [TRACE]
//
// Prints the CPU time of the whole process for the rounds, in nanoseconds. events.go is its twin.
#include <heddle/heddle.h>
#include <heddle/trace.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>

namespace trace = heddle::trace;

namespace {

void ping_pong(long rounds) {
  const heddle::Chan<long> there;
  const heddle::Chan<long> back;
  heddle::go([=] {
    for (const long value : there) back.send(value);
  });
  for (long round = 0; round < rounds; round++) {
    there.send(round);
    back.recv();
  }
  there.close();
}

void spawn(long rounds) {
  heddle::WaitGroup group;
  for (long round = 0; round < rounds; round++) {
    group.go([] {});
    if (round % 100 == 99) group.wait();
  }
  group.wait();
}

void annotate(long rounds) {
  for (long round = 0; round < rounds; round++) {
    const trace::Task task("task");
    const trace::Region region(task.context(), "region");
    trace::log(task.context(), "category", "message");
  }
}

// Go's cost grows with the depth of the stack, and ten frames is little for a service.
[[gnu::noinline]] void call_at_depth(int depth, void (*work)(long), long rounds) {
  depth == 0 ? work(rounds) : call_at_depth(depth - 1, work, rounds);
  asm volatile("");
}

long cpu_time() {
  timespec time{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return (time.tv_sec * 1'000'000'000) + time.tv_nsec;
}

}  // namespace

int main(int count, char** arguments) {
  const std::string_view name = arguments[1];
  void (*work)(long) = name == "ping-pong" ? ping_pong : (name == "spawn" ? spawn : annotate);
  if (count > 3) trace::start(arguments[3]);
  const long before = cpu_time();
  heddle::WaitGroup group;
  group.go(call_at_depth, 10, work, std::strtol(arguments[2], nullptr, 10));
  group.wait();
  // The tracer's thread is to catch up. Naming the stacks, at the end, is no cost of an event.
  heddle::sleep(std::chrono::milliseconds(400));
  std::printf("%ld\n", cpu_time() - before);
  trace::stop();
}
