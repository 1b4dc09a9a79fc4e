// Every primitive at once, under preemption and a changing number of processors. Each round is a
// set of games drawn from the seed. A game checks its own result, and ends only if no wake-up is
// lost.
//
// usage: stress SECONDS [SEED]
#include <heddle/heddle.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>
#include <mutex>
#include <random>
#include <shared_mutex>
#include <thread>

namespace {

using namespace heddle;  // NOLINT(google-build-using-namespace)
using namespace std::chrono_literals;

// A round that takes this long has lost a wake-up, in a way that is not plain deadlock.
constexpr unsigned seconds_for_round = 100;

void require(bool condition, const char* what) {
  if (condition) return;
  std::fprintf(stderr, "stress: %s\n", what);
  std::abort();
}

class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  int below(int bound) { return static_cast<int>(engine_() % bound); }
  Dice split() { return Dice(engine_() ^ 0x5bd1e995); }

  // One of the ways in which a goroutine can lose its turn, or none.
  void disturb() {
    const int roll = below(4000);
    if (roll < 400) {
      yield();
    } else if (roll < 440) {
      sleep(below(100) * 1us);
    } else if (roll < 450) {
      usleep(below(500));
    } else if (roll < 460) {
      blocking([] { return usleep(10); });
    } else if (roll == 460 && below(4) == 0) {
      for (const TimePoint end = Clock::now() + 20ms; Clock::now() < end;) {
      }
    }
  }

 private:
  std::minstd_rand engine_;
};

// Runs body(dice, index) that many times at once: in goroutines, some locked, and in threads.
template <class Body>
void play(Dice& dice, int players, Body body) {
  WaitGroup group;
  std::vector<std::thread> threads;
  for (int index = 0; index < players; index++) {
    const int kind = dice.below(16);
    auto player = [&body, own = dice.split(), index, kind]() mutable {
      if (kind < 2) lock_os_thread();
      body(own, index);
      if (kind < 1) unlock_os_thread();
    };
    kind == 2 ? void(threads.emplace_back(player)) : group.go(player);
  }
  group.wait();
  for (std::thread& thread : threads) thread.join();
}

void pass_messages(Dice& dice) {
  const std::array channels{Chan<std::unique_ptr<int>>(dice.below(3)),
                            Chan<std::unique_ptr<int>>(dice.below(3))};
  constexpr int senders = 3;
  constexpr int each = 60;
  std::atomic<int> sending = senders;
  std::atomic<int> total = 0;
  play(dice, 2 * senders, [&](Dice& own, int index) {
    for (int sent = 0; index < senders && sent < each; own.disturb()) {
      auto message = std::make_unique<int>(1);
      // NOLINTNEXTLINE(bugprone-use-after-move): only the chosen case moves.
      sent +=
          select(on_send(channels[0], std::move(message)), on_send(channels[1], std::move(message)),
                 on_recv(after(own.below(200) * 1us))) < 2;
    }
    if (index < senders && --sending == 0) channels[0].close(), channels[1].close();
    std::array<RecvChan<std::unique_ptr<int>>, 2> open{channels[0], channels[1]};
    for (; index >= senders && (open[0] || open[1]); own.disturb()) {
      const auto from = [&](int which) {
        return [&, which](auto message) {
          message ? void(total += **message) : void(open[which] = nullptr);
        };
      };
      select(on_recv(open[0], from(0)), on_recv(open[1], from(1)));
    }
  });
  require(total == senders * each, "a message was lost or doubled");
}

void pass_token(Dice& dice) {
  std::vector<Chan<int>> ring;
  for (int size = 2 + dice.below(4); size > 0; size--) ring.emplace_back(dice.below(2));
  const int players = static_cast<int>(ring.size());
  play(dice, players, [&](Dice& own, int index) {
    for (int lap = 0; lap < 50; lap++, own.disturb()) {
      if (index != 0) require(ring[index].recv() == lap, "the token changed");
      ring[(index + 1) % players].send(lap);
      if (index == 0) require(ring[0].recv() == lap, "the token changed");
    }
  });
}

template <class Lock>
void count_under(Dice& dice) {
  Lock lock;
  int count = 0;
  play(dice, 5, [&](Dice& own, int /*index*/) {
    for (int round = 0; round < 50; round++) {
      if constexpr (std::is_same_v<Lock, RWMutex>) {
        const std::shared_lock hold(lock);
        const int before = count;
        own.disturb();
        require(count == before, "a writer ran beside a reader");
      }
      if (!lock.try_lock()) lock.lock();
      const int before = count;
      own.disturb();
      count = before + 1;
      lock.unlock();
    }
  });
  require(count == 250, "two held a lock");
}

void produce_and_consume(Dice& dice) {
  Mutex mutex;
  Cond filled;
  Semaphore room(2);
  Once once;
  int items = -1;
  play(dice, 6, [&](Dice& own, int index) {
    once.call([&] { own.disturb(), items++; });
    for (int round = 0; round < 40; round++, own.disturb()) {
      if (index < 3 && !room.try_acquire_for(own.below(50) * 1us)) room.acquire();
      std::unique_lock hold(mutex);
      if (index < 3) {
        require(++items <= 2, "a semaphore gave too many permits");
        filled.notify_one();
        continue;
      }
      if (items == 0) filled.wait_for(hold, own.below(50) * 1us);
      filled.wait(hold, [&] { return items > 0; });
      items--;
      room.release();
    }
  });
  require(items == 0, "an item was left");
}

void cancel_tree(Dice& dice) {
  const CancelableContext root = with_timeout({}, dice.below(2) == 0 ? 1h : dice.below(500) * 1us);
  play(dice, 6, [&](Dice& own, int index) {
    TaskGroup group(root.context);
    for (int task = 0; task < 5; task++) {
      group.go([](const Context& context) { with_cancel(context).context.done().recv(); });
      own.disturb();
    }
    if (index == 0) root.cancel();
    group.wait();
    require(static_cast<bool>(root.context.error()), "a context ended before its parent");
  });
}

void race_timers(Dice& dice) {
  Semaphore fired(0);
  const FuncTimer alarm = after_func(1h, [&] { fired.release(); });
  alarm.stop();
  const Timer timer(1h);
  for (int round = 0; round < 30; round++) {
    alarm.reset(dice.below(30) * 1us);
    timer.reset(dice.below(30) * 1us);
    dice.disturb();
    if (dice.below(2) == 0 || !alarm.stop()) fired.acquire();
    if (dice.below(2) == 0) timer.chan().recv();
    timer.stop();
    require(!timer.chan().try_recv() && !fired.try_acquire(), "a stopped timer fired");
  }
}

void stream_bytes(Dice& dice) {
  std::pair<net::Conn, net::Conn> ends = dice.below(2) == 0 ? net::pipe() : net::socket_pair();
  if (dice.below(8) == 0) {
    const net::Listener listener = net::listen(net::Network::tcp, "127.0.0.1:0");
    ends.second = net::dial(net::Network::tcp, listener.local_address().to_string());
    ends.first = listener.accept();
  }
  std::array<std::size_t, 2> totals{};
  play(dice, 2, [&](Dice& own, int index) {
    std::vector<char> buffer(30'000);
    for (int round = 0; index == 0 && round < 20; round++, own.disturb()) {
      totals[0] += ends.second.write({buffer.data(), 1 + own.below(30'000) * std::size_t{1}});
    }
    if (index == 0) return ends.second.close();
    for (std::error_code error;; own.disturb()) {
      ends.first.set_deadline(own.below(2) == 0 ? no_deadline : Clock::now() + own.below(90) * 1us);
      const std::size_t size = ends.first.read(buffer, error);
      if (size == 0 && error != std::errc::timed_out) return;
      totals[1] += size;
    }
  });
  require(totals[0] == totals[1], "bytes were lost");
}

int fan_out(int depth) {
  if (depth == 0) return 1;
  const Chan<int> results;
  for (int child = 0; child < 4; child++) go([=] { results.send(fan_out(depth - 1)); });
  return *results.recv() + *results.recv() + *results.recv() + *results.recv();
}

void spawn_tree(Dice& dice) {
  const int depth = dice.below(6);
  require(fan_out(depth) == 1 << (2 * depth), "a goroutine was lost");
}

void meddle(Dice& dice) {
  for (int change = 0; change < 3; change++, dice.disturb()) set_max_procs(1 + dice.below(8));
  if (dice.below(300) == 0) require(!dump_goroutines().empty(), "the dump is empty");
}

constexpr std::array games{pass_messages,
                           pass_token,
                           count_under<Mutex>,
                           count_under<RWMutex>,
                           count_under<std::mutex>,
                           produce_and_consume,
                           cancel_tree,
                           race_timers,
                           stream_bytes,
                           spawn_tree,
                           meddle};

}  // namespace

int main(int count, char** arguments) {
  require(count == 2 || count == 3, "usage: stress SECONDS [SEED]");
  const TimePoint end = Clock::now() + std::chrono::seconds(std::stoi(arguments[1]));
  const auto seed = static_cast<unsigned>(count == 3 ? std::stoul(arguments[2]) : getpid());
  std::printf("seed %u\n", seed);
  std::fflush(stdout);
  std::signal(SIGALRM, [](int) { kill(getpid(), SIGQUIT); });

  Dice dice(seed);
  long rounds = 0;
  for (; Clock::now() < end; rounds++) {
    alarm(seconds_for_round);
    // A game that plays alone has no other to cover up for a lost wake-up.
    play(dice, 1 + (dice.below(2) * dice.below(6)),
         [](Dice& own, int /*index*/) { games[own.below(games.size())](own); });
    while (goroutine_count() > 0) yield();
  }
  std::printf("%ld rounds\n", rounds);
}
