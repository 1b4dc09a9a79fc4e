// True races in a service that calls ZeroMQ, an opaque library, for every request.
//
// usage: planted [RACE MICROSECONDS_BETWEEN_REQUESTS]      without arguments, lists the races
//
// Each of two workers sends requests to itself, so the library really orders nothing between them.
#include <zmq.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <thread>
#include <vector>

namespace {

constexpr std::chrono::milliseconds run_time{300};

struct Request {
  int worker;
  long number;
  bool is_halfway;  // Once for each worker, the second a little later than the first.
  bool is_tick;     // Every 20 ms.
};

template <class T>
void use(const T& value) {
  asm volatile("" : : "m"(value) : "memory");
}

long counter;
long limit;
bool flag;
std::array<char, 64> line;
std::string last_error(40, ' ');
std::vector<long> recent(8);
std::map<int, long> hits{{0, 0}};
std::array<std::mutex, 2> mutexes;
std::shared_mutex table_lock;
std::unique_ptr<long> instance;

void read(const long& variable) { use(variable + 1); }

struct Race {
  const char* name;
  void (*handle)(const Request&);
};

constexpr auto races = std::to_array<Race>({
    {"a counter of requests", [](const Request&) { counter++; }},
    {"a maximum", [](const Request& request) { limit = std::max(limit, request.number); }},
    {"a mutex for each worker",
     [](const Request& request) {
       const std::lock_guard hold(mutexes.at(request.worker));
       counter++;
     }},
    {"a write under a read lock",
     [](const Request&) {
       const std::shared_lock hold(table_lock);
       hits[0]++;
     }},
    {"a shared buffer for every tenth log line",
     [](const Request& request) {
       if (request.number % 10 == 0) std::snprintf(line.data(), line.size(), "%ld", request.number);
     }},
    {"a string for every fiftieth error",
     [](const Request& request) {
       if (request.number % 50 == 0) last_error.assign(40, 'e');
     }},
    {"statistics that are read on a timer",
     [](const Request& request) {
       if (request.worker == 0) recent[request.number % recent.size()]++;
       if (request.worker == 1 && request.is_tick) read(recent[0]);
     }},
    {"a setting that is reloaded on a timer",
     [](const Request& request) {
       if (request.worker == 0) read(limit);
       if (request.worker == 1 && request.is_tick) limit++;
     }},
    {"two timers that share a total",
     [](const Request& request) {
       if (request.is_tick) counter++;
     }},
    {"a flag that is set once",
     [](const Request& request) {
       if (request.worker == 0) use(flag ? 1 : 2);
       if (request.worker == 1 && request.is_halfway) flag = true;
     }},
    {"a total that is read once",
     [](const Request& request) {
       if (request.worker == 0) counter++;
       if (request.worker == 1 && request.is_halfway) read(counter);
     }},
    {"an object that is replaced once",
     [](const Request& request) {
       if (request.worker == 0) use(instance != nullptr);
       if (request.worker == 1 && request.is_halfway) instance = std::make_unique<long>();
     }},
    {"a result that is written once and read once",
     [](const Request& request) {
       if (request.worker == 0 && request.is_halfway) counter++;
       if (request.worker == 1 && request.is_halfway) read(counter);
     }},
});

void serve(void* context, int worker, const Race& race, std::chrono::microseconds gap) {
  using Clock = std::chrono::steady_clock;
  const std::string address = "inproc://" + std::to_string(worker);
  void* in = zmq_socket(context, ZMQ_PAIR);
  void* out = zmq_socket(context, ZMQ_PAIR);
  if (zmq_bind(in, address.c_str()) != 0 || zmq_connect(out, address.c_str()) != 0) std::abort();
  const Clock::time_point start = Clock::now();
  Clock::time_point halfway = start + (run_time * (5 + worker) / 10);
  Clock::time_point tick = start + std::chrono::milliseconds(7 * worker);
  for (long number = 1; Clock::now() < start + run_time; number++) {
    Request request{.worker = worker, .number = number, .is_halfway = false, .is_tick = false};
    if (Clock::now() >= halfway) request.is_halfway = true, halfway = Clock::time_point::max();
    if (Clock::now() >= tick) request.is_tick = true, tick += std::chrono::milliseconds(20);
    zmq_send(out, &request, sizeof request, 0);
    std::this_thread::sleep_for(gap);
    zmq_recv(in, &request, sizeof request, 0);
    race.handle(request);
  }
  zmq_close(out);
  zmq_close(in);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) {
    for (const Race& race : races) std::puts(race.name);
    return 0;
  }
  const Race& race = races.at(std::stoul(argv[1]));
  const std::chrono::microseconds gap(std::stol(argv[2]));
  void* context = zmq_ctx_new();
  {
    const std::jthread first([&] { serve(context, 0, race, gap); });
    const std::jthread second([&] { serve(context, 1, race, gap); });
  }
  zmq_ctx_term(context);
  use(counter), use(limit), use(line);
}
