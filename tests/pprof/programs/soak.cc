// Does everything that is hard to interrupt, on several threads, and fails on any EINTR.
//
// usage: soak SECONDS PLUGIN [MILLISECONDS_OF_REST_BETWEEN_ROUNDS]
#include <dlfcn.h>
#include <execinfo.h>
#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csetjmp>
#include <cstdlib>

#include "truth.h"

namespace {

std::int64_t deadline = 0;
int rest = 0;
const char* plugin_path = nullptr;
std::atomic<std::int64_t> rounds = 0;
pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

void require(bool succeeded, const char* what) {
  if (succeeded) return;
  std::perror(what);
  std::abort();
}

void allocate() {
  std::array<void*, 200> blocks{};
  std::size_t size = 1;
  for (void*& block : blocks) block = keep(std::malloc(size = (size * 7) % 20'011));
  pthread_mutex_lock(&mutex);
  for (void* block : blocks) std::free(block);
  pthread_mutex_unlock(&mutex);
}

[[gnu::noinline]] void throw_from(int depth) {
  if (depth <= 0) throw depth;
  throw_from(keep(depth - 1));
  keep(0);
}

[[gnu::noinline]] void jump() {
  std::jmp_buf place;
  if (setjmp(place) == 0) std::longjmp(place, 1);
}

void leave_frames() {
  for (int count = 0; count < 20; count++) {
    try {
      throw_from(count % 4);
    } catch (int depth) {
      keep(depth);
    }
  }
  for (int count = 0; count < 2000; count++) jump();
  std::array<void*, 32> frames{};
  require(backtrace(frames.data(), frames.size()) > 0, "backtrace");
}

void load_plugin() {
  void* plugin = dlopen(plugin_path, RTLD_NOW);
  require(plugin != nullptr, "dlopen");
  reinterpret_cast<std::int64_t (*)(std::int64_t)>(dlsym(plugin, "work_in_plugin"))(1);
  require(dlclose(plugin) == 0, "dlclose");
}

void start_process() {
  const pid_t child = fork();
  if (child == 0) {
    std::free(keep(std::malloc(1 << 20)));
    burn(millisecond);
    const std::array<char*, 1> nothing{};
    _exit(execle("/bin/true", "true", nullptr, nothing.data()));
  }
  int status = -1;
  require(waitpid(child, &status, 0) == child && status == 0, "the child");
}

void* run_briefly(void* /*argument*/) {
  allocate();
  leave_frames();
  return nullptr;
}

void start_thread() {
  pthread_t thread{};
  require(pthread_create(&thread, nullptr, run_briefly, nullptr) == 0, "pthread_create");
  pthread_join(thread, nullptr);
}

// SA_RESTART restarts none of these.
void block() {
  const timespec moment{.tv_sec = 0, .tv_nsec = 20'000};
  const int epoll = epoll_create1(EPOLL_CLOEXEC);
  for (int count = 0; count < 10; count++) {
    epoll_event event{};
    require(nanosleep(&moment, nullptr) == 0, "nanosleep");
    require(ppoll(nullptr, 0, &moment, nullptr) == 0, "ppoll");
    require(epoll_wait(epoll, &event, 1, count == 0 ? 1 : 0) == 0, "epoll_wait");
  }
  close(epoll);
}

void* run_rounds(void* /*argument*/) {
  for (unsigned round = 0; now() < deadline; round++, rounds++) {
    allocate();
    leave_frames();
    load_plugin();
    start_thread();
    block();
    if (round % 8 == 0) start_process();
    require(poll(nullptr, 0, rest) == 0, "poll");
  }
  return nullptr;
}

std::int64_t peak_kilobytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3 && argc != 4) return 2;
  if (argc == 4) rest = static_cast<int>(std::strtol(argv[3], nullptr, 10));
  const auto seconds = static_cast<unsigned>(std::strtoul(argv[1], nullptr, 10));
  deadline = now() + (seconds * 1000 * millisecond);
  plugin_path = argv[2];
  std::array<pthread_t, 3> threads{};
  for (pthread_t& thread : threads) pthread_create(&thread, nullptr, run_rounds, nullptr);
  require(sleep(seconds / 2) == 0, "sleep");
  tell("kilobytes_halfway", peak_kilobytes());
  for (const pthread_t thread : threads) pthread_join(thread, nullptr);
  tell("kilobytes", peak_kilobytes());
  tell("rounds", rounds);
  tell("total", process_time());
}
