// Well-known kinds of schedule-dependent bugs between goroutines. As with untuned_threads.c, do not
// adjust these to suit shuffling, or shuffling to suit these.
#include <heddle/chan.h>
#include <heddle/context.h>
#include <heddle/mutex.h>
#include <heddle/select.h>
#include <heddle/timer.h>
#include <heddle/wait_group.h>

#include <chrono>
#include <mutex>
#include <shared_mutex>

#include "tests/runtime/shuffle/planted.h"

using namespace std::chrono_literals;

static heddle::WaitGroup group;

// Stands for a logger, whose lock orders its callers by accident.
static void log_line() {
  static heddle::Mutex mutex;
  const std::lock_guard hold(mutex);
}

// Goes on in a goroutine, as a service's handler does, and waits for all that it starts.
template <class Function>
static void serve(Function handler) {
  group.go(handler);
  group.wait();
}

CASE(race_when_add_is_inside_the_goroutine) {
  static heddle::WaitGroup late;
  serve([] {
    group.go([] {
      late.add(1);
      write_shared_data();
      late.done();
    });
    heddle::sleep(1ms);
    late.wait();
    write_shared_data();
  });
}

// On a timeout the caller stores a default where the abandoned worker stores its result.
CASE(race_with_an_abandoned_worker) {
  serve([] {
    const heddle::Chan<int> done(1);
    group.go([=] {
      for (int step = 0; step < 3; step++) work(100), log_line();
      write_shared_data();
      done.send(1);
    });
    heddle::select(heddle::on_recv(done), heddle::on_recv(heddle::after(10ms), write_shared_data));
  });
}

// Cancelling does not wait for a worker that has just seen its context alive.
CASE(race_between_cancellation_and_cleanup) {
  serve([] {
    const heddle::CancelableContext scope = heddle::with_cancel({});
    group.go([=] {
      while (!scope.context.error()) {
        write_shared_data();
        log_line();
        heddle::sleep(700us);
      }
    });
    heddle::sleep(3ms);
    scope.cancel();
    log_line();
    write_shared_data();
  });
}

CASE(race_when_a_timer_is_stopped_too_late) {
  serve([] {
    const heddle::Chan<int> reply;
    const heddle::Chan<int> expired(1);
    const heddle::FuncTimer timer = heddle::after_func(10ms, [=] {
      write_shared_data();
      expired.send(1);
    });
    group.go([=] { work(200), reply.send(1); });
    reply.recv();
    const bool is_stopped = timer.stop();
    write_shared_data();
    if (!is_stopped) expired.recv();
  });
}

CASE(race_when_a_sent_buffer_is_reused) {
  serve([] {
    const heddle::Chan<int*> buffers(4);
    group.go([=] {
      for (int* buffer : buffers) ++*buffer, log_line();
    });
    for (int round = 0; round < 3; round++) {
      write_shared_data();
      buffers.send(&shared_data);
      heddle::sleep(2ms);
      log_line();
    }
    buffers.close();
  });
}

// If the worker is not waiting, the caller does the job itself, with the worker's own state.
CASE(race_when_a_send_would_block) {
  serve([] {
    const heddle::Chan<int> jobs;
    group.go([=] {
      while (jobs.recv()) write_shared_data(), log_line();
    });
    for (int job = 0; job < 3; job++) {
      heddle::sleep(2ms);
      if (!jobs.try_send(job)) write_shared_data();
    }
    jobs.close();
  });
}

// Everyone who misses the cache fills it.
CASE(race_in_a_cache_stampede) {
  static heddle::RWMutex mutex;
  static bool is_cached;
  const auto get = [] {
    if (const std::shared_lock hold(mutex); is_cached) return;
    write_shared_data();
    const std::lock_guard hold(mutex);
    is_cached = true;
  };
  serve([=] {
    for (int request = 0; request < 4; request++) group.go(get), heddle::sleep(500us);
  });
}

// The first reply is taken to be the primary's.
CASE(race_when_a_backup_replies_first) {
  serve([] {
    const heddle::Chan<int> replies(2);
    group.go([=] { write_shared_data(), replies.send(1); });
    group.go([=] { heddle::sleep(3ms), replies.send(2); });
    replies.recv();
    write_shared_data();
  });
}

CASE(race_on_a_captured_loop_variable) {
  static int request;
  serve([] {
    for (request = 0; request < 4; request++) {
      group.go([] { REQUIRE(request <= 4), log_line(); });
      heddle::sleep(1ms);
      log_line();
    }
  });
}

// The last job's result is taken to mean that a pool has finished all of them.
CASE(race_when_a_pool_finishes_out_of_order) {
  constexpr int count = 6;
  static int results[count];
  serve([] {
    const heddle::Chan<int> jobs(count);
    const heddle::Chan<int> finished(count);
    for (int worker = 0; worker < 2; worker++) {
      group.go([=] {
        for (const int job : jobs) {
          work(job == count - 1 ? 2000 : 50);
          results[job] = job;
          finished.send(job);
        }
      });
    }
    for (int job = 0; job < count; job++) jobs.send(job);
    jobs.close();
    while (finished.recv() != count - 1) log_line();
    for (const int result : results) shared_data += result;
    escape(&shared_data);
  });
}
