// A program that knows nothing of Heddle. Its argument names what it does.
#include <pthread.h>
#include <semaphore.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <csignal>
#include <cstdlib>
#include <string_view>

#include "asleep.h"

#define NAMED extern "C" [[gnu::noinline]]

namespace {

Sleeper sleeper;
Sleeper joiner;
pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;
pthread_barrier_t barrier;
sem_t semaphore;
bool is_ready = false;
std::array<int, 2> sockets;

// The work after each call keeps it from being a tail call.
std::atomic<int> steps;

}  // namespace

NAMED void wait_for_mutex() {
  pthread_mutex_lock(&mutex);
  steps += pthread_mutex_unlock(&mutex);
}
NAMED void release_mutex() { steps += pthread_mutex_unlock(&mutex); }
NAMED void wait_for_rwlock() {
  pthread_rwlock_rdlock(&table);
  steps += pthread_rwlock_unlock(&table);
}
NAMED void release_rwlock() { steps += pthread_rwlock_unlock(&table); }
NAMED void wait_for_semaphore() { steps += sem_wait(&semaphore); }
NAMED void release_semaphore() { steps += sem_post(&semaphore); }
NAMED void wait_for_barrier() { steps += pthread_barrier_wait(&barrier); }
NAMED void release_barrier() { steps -= pthread_barrier_wait(&barrier); }
NAMED void release_socket() { steps += static_cast<int>(send(sockets[1], "x", 1, 0)); }
NAMED void wait_in_call() { steps += usleep(planted_microseconds); }

NAMED void wait_for_socket() {
  char byte = 0;
  steps += static_cast<int>(recv(sockets[0], &byte, 1, 0));
}

NAMED void wait_for_condition() {
  pthread_mutex_lock(&mutex);
  while (!is_ready) pthread_cond_wait(&condition, &mutex);
  steps += pthread_mutex_unlock(&mutex);
}

NAMED void release_condition() {
  pthread_mutex_lock(&mutex);
  is_ready = true;
  pthread_mutex_unlock(&mutex);
  steps += pthread_cond_signal(&condition);
}

NAMED void* waiter(void* /*argument*/) {
  for (void (*wait)() : {wait_for_mutex, wait_for_rwlock, wait_for_condition, wait_for_semaphore,
                         wait_for_barrier, wait_for_socket}) {
    sleeper.announce();
    wait();
  }
  wait_in_call();
  joiner.keep_asleep();
  return nullptr;
}

NAMED void* idler(void* /*argument*/) { return nullptr; }
NAMED void wait_for_thread(pthread_t thread) { steps += pthread_join(thread, nullptr); }

namespace {

pthread_t start(void* (*routine)(void*)) {
  pthread_t thread{};
  if (pthread_create(&thread, nullptr, routine, nullptr) != 0) std::abort();
  return thread;
}

void plant_waits() {
  socketpair(AF_UNIX, SOCK_STREAM, 0, sockets.data());
  sem_init(&semaphore, 0, 0);
  pthread_barrier_init(&barrier, nullptr, 2);
  pthread_mutex_lock(&mutex);
  pthread_rwlock_wrlock(&table);
  const pthread_t thread = start(waiter);
  for (void (*release)() : {release_mutex, release_rwlock, release_condition, release_semaphore,
                            release_barrier, release_socket}) {
    sleeper.keep_asleep();
    release();
  }
  joiner.announce();
  wait_for_thread(thread);
}

// The first child has something to show. The parent closes every descriptor, as a daemon does.
void start_children() {
  for (const bool starts_thread : {true, false}) {
    if (fork() == 0) {
      if (starts_thread) wait_for_thread(start(idler));
      _exit(0);
    }
    wait(nullptr);
  }
  closefrom(3);
  wait_in_call();
}

// Until a line comes.
void make_calls() {
  std::puts("ready");
  std::fflush(stdout);
  fcntl(0, F_SETFL, O_NONBLOCK);
  for (char byte = 0; read(0, &byte, 1) < 0;) {
    for (int round = 0; round < 1000; round++) release_condition();
  }
  std::puts("done");
}

}  // namespace

int main(int /*count*/, char** arguments) {
  const std::string_view mode = arguments[1];
  if (mode == "waits") plant_waits();
  if (mode == "children") start_children();
  if (mode == "busy") make_calls();
  if (mode == "idle") steps += std::getchar();
  if (mode == "terminated") {
    wait_in_call();
    std::raise(SIGTERM);
  }
}
