// The edges of locks, timers, contexts and the network. One program holds all the pairs.
#include <mutex>
#include <shared_mutex>

#include "tests/runtime/goroutines/edges_of_channels.h"

// ---- Locks and their kin ------------------------------------------------------------------------

template <class First, class Second>
static void hold_in_turn(bool is_edge = true) {
  typename First::mutex_type mutex;
  (is_edge ? edge : no_edge)([&] { const First hold(mutex); }, [&] { const Second hold(mutex); },
                             {});
}
using Exclusive = std::lock_guard<RWMutex>;
using Shared = std::shared_lock<RWMutex>;

PAIR(mutex) { hold_in_turn<std::lock_guard<Mutex>, std::lock_guard<Mutex>>(); }
PAIR(standard_mutex) { hold_in_turn<std::lock_guard<std::mutex>, std::lock_guard<std::mutex>>(); }
PAIR(writer_to_writer) { hold_in_turn<Exclusive, Exclusive>(); }
PAIR(writer_to_reader) { hold_in_turn<Exclusive, Shared>(); }
PAIR(reader_to_writer) { hold_in_turn<Shared, Exclusive>(); }
PAIR(reader_to_reader) { hold_in_turn<Shared, Shared>(false); }

template <class Lock>
static void unlock_for_waiter(void (Lock::*unlock)(), void (Lock::*lock)(), Lock& held) {
  edge([&] { (held.*unlock)(); }, [&] { (held.*lock)(); }, second_blocks);
}
PAIR(mutex_to_waiter) {
  Mutex mutex;
  mutex.lock();
  unlock_for_waiter<Mutex>(&Mutex::unlock, &Mutex::lock, mutex);
}
PAIR(writer_to_waiting_reader) {
  RWMutex mutex;
  mutex.lock();
  unlock_for_waiter<RWMutex>(&RWMutex::unlock, &RWMutex::lock_shared, mutex);
}
PAIR(reader_to_waiting_writer) {
  RWMutex mutex;
  mutex.lock_shared();
  unlock_for_waiter<RWMutex>(&RWMutex::unlock_shared, &RWMutex::lock, mutex);
}

PAIR(try_lock) {
  Mutex mutex;
  edge([&] { mutex.lock(), mutex.unlock(); }, [&] { REQUIRE(mutex.try_lock()); });
}

PAIR(failed_try_lock) {
  Mutex mutex;
  RWMutex shared;
  no_edge(
      [&] {
        mutex.lock(), mutex.unlock(), mutex.lock(), shared.lock(), shared.unlock(), shared.lock();
      },
      [&] { REQUIRE(!mutex.try_lock() && !shared.try_lock() && !shared.try_lock_shared()); });
}

PAIR(different_mutexes) {
  std::array<Mutex, 2> mutexes;
  no_edge([&] { const std::lock_guard hold(mutexes[0]); },
          [&] { const std::lock_guard hold(mutexes[1]); });
}

static void done_to_wait(Plan plan) {
  WaitGroup group;
  group.add(1);
  edge([&] { group.done(); }, [&] { group.wait(); }, plan);
}
PAIR(wait_group) { done_to_wait({}); }
PAIR(wait_group_wakes_waiter) { done_to_wait(second_blocks); }

PAIR(done_to_done) {
  WaitGroup group;
  group.add(2);
  no_edge([&] { group.done(); }, [&] { group.done(); });
}

PAIR(wait_to_wait) {
  WaitGroup group;
  no_edge([&] { group.wait(); }, [&] { group.wait(); });
}

static void release_to_acquire(Plan plan) {
  Semaphore semaphore(0);
  edge([&] { semaphore.release(); }, [&] { semaphore.acquire(); }, plan);
}
PAIR(semaphore) { release_to_acquire({}); }
PAIR(semaphore_wakes_waiter) { release_to_acquire(second_blocks); }

PAIR(acquire_to_acquire) {
  Semaphore semaphore(2);
  no_edge([&] { semaphore.acquire(); }, [&] { semaphore.acquire(); });
}

PAIR(failed_acquire) {
  Semaphore semaphore(0);
  no_edge([&] { semaphore.release(), semaphore.acquire(); },
          [&] { REQUIRE(!semaphore.try_acquire_for(1ms)); });
}

PAIR(once) {
  Once once;
  edge([&] { once.call(nothing); }, [&] { once.call(abort); });
}

PAIR(later_callers_of_once) {
  Once once;
  once.call(nothing);
  no_edge([&] { once.call(abort); }, [&] { once.call(abort); });
}

PAIR(cond_through_its_lock) {
  Mutex mutex;
  Cond cond;
  bool is_ready = false;
  edge([&] { mutex.lock(), is_ready = true, mutex.unlock(), cond.notify_one(); },
       [&] { mutex.lock(), cond.wait(mutex, [&] { return is_ready; }); }, second_blocks);
}

PAIR(notify) {
  struct {
    void lock() {}
    void unlock() { waits.raise(); }
    Flag waits;
  } lock;
  Cond cond;
  no_edge([&] { lock.waits.await(), cond.notify_all(); }, [&] { cond.wait(lock); }, second_blocks);
}

// ---- Timers and contexts ------------------------------------------------------------------------

PAIR(timer) {
  const Timer timer(1h);
  edge([&] { timer.reset(1ms); }, [&] { timer.chan().recv(); }, second_blocks);
}

PAIR(ticker) {
  const Ticker ticker(1h);
  edge([&] { ticker.reset(100us); }, [&] { ticker.chan().recv(); });
}

PAIR(receivers_of_a_ticker) {
  const Ticker ticker(100us);
  no_edge([&] { ticker.chan().recv(); }, [&] { ticker.chan().recv(), ticker.chan().recv(); });
}

PAIR(different_timers) {
  no_edge([] { after(1ms).recv(); }, [] { after(1ms).recv(); });
}

PAIR(after_func) {
  const Chan<int> ran(1);
  touch_if(!is_racy);
  after_func(1ms, [ran] { touch(), ran.send(0); });
  touch_if(is_racy);
  ran.recv();
}

PAIR(after_func_reset) {
  const Chan<int> ran(1);
  const FuncTimer timer = after_func(1h, sending(ran));
  edge([&] { timer.reset(100us); }, receiving(ran));
}

PAIR(stop_after_firing) {
  Flag ran;
  const FuncTimer timer = after_func(0s, [&] { touch_unordered(), ran.raise(); });
  ran.await();
  REQUIRE(!timer.stop());
  touch_unordered();
}

PAIR(cancel) {
  const auto [context, cancel] = with_cancel({});
  edge(cancel, [&] { context.done().recv(); }, second_blocks);
}

PAIR(cancel_seen_as_error_of_late_child) {
  const auto [context, cancel] = with_cancel({});
  edge(cancel, [&] { REQUIRE(with_cancel(context).context.error()); });
}

PAIR(cancel_reaches_child) {
  const auto [parent, cancel] = with_cancel({});
  const Context child = with_timeout(parent, 1h).context;
  edge(cancel, [&] { child.done().recv(); });
}

PAIR(second_cancel) {
  const auto [context, cancel] = with_cancel({});
  cancel();
  no_edge(cancel, [&] { context.done().recv(); });
}

PAIR(cancel_of_sibling) {
  const auto [parent, cancel] = with_cancel({});
  no_edge([&] { with_cancel(parent).cancel(); },
          [&] { with_timeout(parent, 100us).context.done().recv(); });
}

PAIR(context_deadline) {
  // The handle itself travels without order.
  std::atomic<detail::Channel*> done = nullptr;
  std::optional<Context> context;
  edge(
      [&] {
        context = with_timeout({}, 1ms).context;
        done.store(detail::Access::reference_of(context->done()).get(), std::memory_order_relaxed);
      },
      [&] { detail::receive_from<Unit>(done.load(std::memory_order_relaxed), true); });
}

PAIR(context_value) {
  static constinit ContextKey<std::string> key;
  const Context context = with_value({}, key, std::string(50, 'x'));
  const auto use = [&] { REQUIRE(Context(context).value(key)->size() == 50); };
  no_edge(use, use);
}

PAIR(task_group) {
  TaskGroup group;
  group.go([] { touch(), throw std::runtime_error("first"); });
  touch_if(is_racy);
  try {
    group.wait();
  } catch (const std::runtime_error& error) {
    REQUIRE(*error.what() == 'f');
    touch();
  }
}

// ---- The network --------------------------------------------------------------------------------

static void read_byte(const net::Conn& connection) {
  std::array<char, 1> byte{};
  std::error_code ignored;
  REQUIRE(connection.read(byte, ignored) <= 1);
}

static void write_to_read(const std::pair<net::Conn, net::Conn>& ends, Plan plan) {
  edge([&] { ends.second.write("x"); }, [&] { read_byte(ends.first); }, plan);
}
PAIR(pipe) { write_to_read(net::pipe(), second_blocks); }
PAIR(socket_pair) { write_to_read(net::socket_pair(), {}); }
PAIR(tcp) {
  const net::Listener listener = net::listen(net::Network::tcp, "127.0.0.1:0");
  const net::Conn client = net::dial(net::Network::tcp, listener.local_address().to_string());
  write_to_read({listener.accept(), client}, second_blocks);
}
PAIR(udp) {
  const net::Conn server = net::listen_packet(net::Network::udp, "127.0.0.1:0");
  write_to_read({server, net::dial(net::Network::udp, server.local_address().to_string())}, {});
}

PAIR(close_of_connection) {
  const auto [near, far] = net::socket_pair();
  edge([&] { near.close(); }, [&] { read_byte(near); }, second_blocks);
}

PAIR(read_deadline) {
  const auto [near, far] = net::socket_pair();
  edge([&] { near.set_deadline(Clock::now()); }, [&] { read_byte(near); }, second_blocks);
}

PAIR(different_pipes) {
  const auto use = [](const std::pair<net::Conn, net::Conn>& ends) {
    return [=] {
      after_func(1ms, [=] { ends.second.write("x"); });
      read_byte(ends.first);
    };
  };
  no_edge(use(net::pipe()), use(net::pipe()));
}

PAIR(buffer_of_read) {
  const auto [reader, writer] = net::pipe();
  writer.write("x");
  std::array<char, 1> byte{};
  const Chan<int> order(1);
  run([&] { REQUIRE(reader.read(byte) == 1), order.send(0); },
      [&] {
        if (!is_racy) order.recv();
        REQUIRE(byte[0] == 'x');
      });
}
