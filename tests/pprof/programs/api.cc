// Programs that take their own profiles, into the current directory.
#include <heddle/heddle.h>
#include <heddle/pprof.h>

#include <csignal>
#include <fstream>
#include <mutex>
#include <thread>

#include "truth.h"

namespace pprof = heddle::pprof;
using namespace std::chrono_literals;

#define FRAME [[gnu::noinline]]

// A goroutine that is preempted keeps its thread, so the thread's clock is its own.
FRAME std::int64_t in_early_thread() { return burn(100 * millisecond); }
FRAME std::int64_t in_late_thread() { return burn(100 * millisecond); }
FRAME std::int64_t in_goroutine() { return burn(100 * millisecond); }
FRAME std::int64_t unlabelled() { return burn(50 * millisecond); }
FRAME void* allocate_block() { return keep(new char[8 << 20]); }
FRAME void on_channel(const heddle::Chan<int>& channel) { keep(channel.recv().has_value()); }
FRAME void on_wait_group(heddle::WaitGroup& group) { group.wait(), keep(0); }
FRAME void on_select(const heddle::Chan<int>& channel) {
  heddle::select(heddle::on_recv(channel, [](auto) {}),
                 heddle::on_recv(heddle::after(1h), [](auto) {}));
  keep(0);
}

template <class Lock>
FRAME std::int64_t release_lock(Lock& lock) {
  const std::int64_t time = now();
  lock.unlock();
  return keep(time);
}

FRAME void spin(const std::atomic<bool>& is_done) {
  while (!is_done) {
  }
}

namespace {

void save(pprof::Profile profile, const char* name, pprof::Format format = pprof::Format::proto) {
  std::ofstream file(name);
  pprof::write_profile(profile, file, format);
}

void wait_until_parked(std::size_t goroutines, std::string_view reason) {
  for (std::size_t found = 0; found < goroutines; heddle::sleep(5ms)) {
    const std::string dump = heddle::dump_goroutines();
    found = 0;
    for (auto at = dump.find(reason); at != std::string::npos; at = dump.find(reason, at + 1))
      found++;
  }
}

void cpu() {
  std::mutex gate;
  gate.lock();
  std::thread early([&] { std::lock_guard{gate}, tell("in_early_thread", in_early_thread()); });
  std::ofstream file("cpu");
  pprof::CpuProfile profile(file, 1000);
  gate.unlock();
  {
    const pprof::ScopedLabels outer({{"tenant", "blue"}, {"stage", "outer"}});
    std::thread([] { tell("in_late_thread", in_late_thread()); }).join();
    const pprof::ScopedLabels inner("stage", "inner");
    const heddle::Chan<std::int64_t> done;
    heddle::go([=] { heddle::go([=] { done.send(in_goroutine()); }); });
    tell("in_goroutine", *done.recv());
  }
  tell("unlabelled", unlabelled());
  early.join();
  profile.stop();
  allocate_block();
  save(pprof::Profile::heap, "heap");
  save(pprof::Profile::allocs, "allocs");
  save(pprof::Profile::threadcreate, "threadcreate");
}

void waits() {
  pprof::set_block_profile_rate(1ns);
  const heddle::Chan<int> channel;
  heddle::WaitGroup gate;
  heddle::WaitGroup done;
  gate.add(1);
  done.add(12);
  const pprof::ScopedLabels labels("pool", "waiters");
  std::atomic<std::int64_t> waited = 0;
  for (int count = 0; count < 10; count++) {
    heddle::go([&] { waited += timed([&] { on_channel(channel); }), done.done(); });
  }
  heddle::go([&] { tell("on_select", timed([&] { on_select(channel); })), done.done(); });
  heddle::go([&] { tell("on_wait_group", timed([&] { on_wait_group(gate); })), done.done(); });
  wait_until_parked(10, "[chan receive");
  wait_until_parked(1, "[select");
  wait_until_parked(1, "[WaitGroup");
  save(pprof::Profile::goroutine, "goroutine");
  save(pprof::Profile::goroutine, "stacks", pprof::Format::stacks);
  channel.close();
  gate.done();
  done.wait();
  tell("on_channel", waited);
  save(pprof::Profile::block, "block");
}

template <class Lock>
void contend(std::string_view reason) {
  constexpr int waiters = 100;
  pprof::set_mutex_profile_fraction(1);
  Lock lock;
  heddle::WaitGroup done;
  std::atomic<std::int64_t> sum_of_arrivals = 0;
  lock.lock();
  done.add(waiters);
  const std::int64_t origin = now();
  for (int count = 0; count < waiters; count++) {
    heddle::go([&] {
      sum_of_arrivals += now() - origin;
      if constexpr (std::is_same_v<Lock, heddle::RWMutex>) {
        lock.lock_shared(), lock.unlock_shared();
      } else {
        lock.lock(), lock.unlock();
      }
      done.done();
    });
  }
  wait_until_parked(waiters, reason);
  tell("release_lock", (waiters * (release_lock(lock) - origin)) - sum_of_arrivals);
  done.wait();
  save(pprof::Profile::mutex, "mutex");
}

template <class Action>
void print_error(Action action) {
  try {
    action();
  } catch (const pprof::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
  }
}

void mistakes() {
  std::ofstream file("cpu");
  std::ofstream closed("no/such/file");
  std::ofstream full("/dev/full");
  {
    const pprof::CpuProfile first(file);
    print_error([&] { const pprof::CpuProfile second(file); });
  }
  print_error([&] { const pprof::CpuProfile profile(file, 0); });
  print_error([&] { const pprof::CpuProfile profile(closed); });
  print_error([&] { pprof::write_profile(pprof::Profile::heap, full); });
  print_error([] { pprof::serve("localhost:many"); });
  print_error([] { pprof::serve(":0"), pprof::serve(":0"); });
  std::signal(SIGPROF, [](int) {});
  print_error([&] { const pprof::CpuProfile profile(file); });
}

// Its one processor never switches, given asyncpreemptoff=1.
void stuck() {
  heddle::set_max_procs(1);
  static std::atomic<bool> has_started = false;
  static std::atomic<bool> is_done = false;
  heddle::go([] { has_started = true, spin(is_done); });
  while (!has_started) std::this_thread::yield();
  heddle::go([] {});
  tell("port", pprof::serve(":0"));
  std::getchar();
  is_done = true;
}

void deadlock() {
  std::ofstream file("cpu");
  const pprof::CpuProfile profile(file);
  heddle::go([] {});
  on_channel(heddle::Chan<int>());
}

}  // namespace

int main(int argc, char** argv) {
  return keep(run_mode(argc, argv,
                       {{"cpu", cpu},
                        {"waits", waits},
                        {"mutex", [] { contend<heddle::Mutex>("[Mutex::lock"); }},
                        {"rwmutex", [] { contend<heddle::RWMutex>("[RWMutex::lock_shared"); }},
                        {"mistakes", mistakes},
                        {"stuck", stuck},
                        {"deadlock", deadlock}}));
}
