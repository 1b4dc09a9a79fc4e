#include <heddle/heddle.h>
#include <unistd.h>

#include <mutex>

#include "benchmark.h"

namespace {

using namespace heddle;  // NOLINT(google-build-using-namespace)
using namespace std::chrono_literals;

void spawn() {
  WaitGroup group;
  for (int batch = 0; batch < operations / spawn_batch; batch++) {
    group.add(spawn_batch);
    for (int index = 0; index < spawn_batch; index++) go([&] { group.done(); });
    group.wait();
  }
}

void ping_pong() {
  const Chan<int> ping;
  const Chan<int> pong;
  go([=] {
    for (const int ball : ping) pong.send(ball);
  });
  for (int index = 0; index < operations; index++) {
    ping.send(index);
    pong.recv();
  }
  ping.close();
}

void produce(const Chan<int>& channel, int count) {
  for (int index = 0; index < count; index++) channel.send(index);
}

void buffered() {
  const Chan<int> channel(buffer_size);
  go(produce, channel, operations);
  for (int index = 0; index < operations; index++) channel.recv();
}

void select_of_four() {
  const std::array from{Chan<int>(buffer_size), Chan<int>(buffer_size), Chan<int>(buffer_size),
                        Chan<int>(buffer_size)};
  for (const Chan<int>& channel : from) go(produce, channel, operations / 4);
  for (int index = 0; index < operations; index++) {
    select(on_recv(from[0]), on_recv(from[1]), on_recv(from[2]), on_recv(from[3]));
  }
}

template <class Body>
void share_out(int goroutines, Body body) {
  WaitGroup group;
  for (int index = 0; index < goroutines; index++) {
    group.go([&] {
      for (int round = 0; round < operations / goroutines; round++) body();
    });
  }
  group.wait();
}

void contended_mutex() {
  Mutex mutex;
  long total = 0;
  share_out(contenders, [&] {
    const std::lock_guard hold(mutex);
    total++;
  });
}

void sleeps() {
  share_out(sleepers, [] { sleep(10us); });
}

void timer_start_and_stop() {
  for (int index = 0; index < operations; index++) Timer(1s).stop();
}

template <void (*body)()>
void timed() {
  print_time_per_operation(body);
}

// Says when they are all parked, and stays until its input ends.
template <int count>
void park() {
  WaitGroup started;
  const Chan<Unit> never;
  started.add(count);
  for (int index = 0; index < count; index++) {
    go([&] {
      started.done();
      never.recv();
    });
  }
  started.wait();
  std::puts("parked");
  std::fflush(stdout);
  std::getchar();
  _exit(0);
}

// Prints its port, and serves until its input ends.
void echo() {
  const net::Listener listener = net::listen(net::Network::tcp, "127.0.0.1:0");
  std::printf("%d\n", listener.local_address().port());
  std::fflush(stdout);
  go([] { _exit(std::getchar() == EOF ? 0 : 1); });
  while (true) {
    go([connection = listener.accept()] {
      std::array<char, 1024> buffer;
      std::error_code error;
      while (const std::size_t size = connection.read(buffer, error)) {
        connection.write({buffer.data(), size}, error);
      }
    });
  }
}

const std::initializer_list<Benchmark> benchmarks{{"spawn", timed<spawn>},
                                                  {"ping-pong", timed<ping_pong>},
                                                  {"buffered", timed<buffered>},
                                                  {"select", timed<select_of_four>},
                                                  {"mutex", timed<contended_mutex>},
                                                  {"sleep", timed<sleeps>},
                                                  {"timer", timed<timer_start_and_stop>},
                                                  {"park-1000000", park<1'000'000>},
                                                  {"park-100000", park<100'000>},
                                                  {"echo", echo}};

}  // namespace

// Go's main is a goroutine, so the work is done in one, unless ON_MAIN_THREAD is set.
int main(int count, char** arguments) {
  const Benchmark* benchmark = find_benchmark(count, arguments, benchmarks);
  if (benchmark == nullptr) return 2;
  WaitGroup group;
  std::getenv("ON_MAIN_THREAD") != nullptr ? benchmark->run() : group.go(benchmark->run);
  group.wait();
}
