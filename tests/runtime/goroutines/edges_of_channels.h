// The edges of go, of channels and of select.
#pragma once

#include <cerrno>

#include "tests/runtime/goroutines/pairs.h"

// ---- Goroutines ---------------------------------------------------------------------------------

PAIR(go) {
  WaitGroup group;
  touch_if(!is_racy);
  group.go(touch);
  touch_if(is_racy);
  group.wait();
}

PAIR(one_after_the_other) { no_edge(nothing, nothing); }
PAIR(yield) { no_edge(yield, yield); }
PAIR(sleep) {
  no_edge([] { sleep(1ms); }, [] { sleep(1ms); });
}
PAIR(blocking_call) {
  no_edge([] { blocking(sched_yield); }, [] { blocking(sched_yield); });
}
PAIR(thread_lock) { no_edge(lock_os_thread, lock_os_thread); }
PAIR(dump) {
  no_edge([] { dump_goroutines(); }, [] { dump_goroutines(); }, first_blocks);
}

PAIR(goroutine_exit) {
  go(touch_unordered);
  while (goroutine_count() > 0) yield();
  touch_unordered();
}

PAIR(preemption) {
  std::atomic<int> arrived = 0;
  const auto spin = [&] {
    arrived.fetch_add(1, std::memory_order_relaxed);
    while (arrived.load(std::memory_order_relaxed) < 2) {
    }
  };
  no_edge(spin, spin, first_blocks);
}

PAIR(reused_stack_closure_and_thread) {
  static thread_local int turns;
  for (int round = 0; round < 40; round++) {
    go([text = std::string(round, 'x')] {
      std::array<char, 3000> frame{};
      escape(&frame);
      errno = ++turns;
    });
    while (goroutine_count() > 0) yield();
  }
  no_edge(nothing, nothing);
}

PAIR(closure_is_destroyed_after_done) {
  struct Late {
    ~Late() { touch(); }
  };
  WaitGroup group;
  auto body = [&group, late = std::make_unique<Late>()] {
    if (is_racy) group.done();
  };
  if (is_racy) {
    group.add(1);
    go(std::move(body));
  } else {
    group.go(std::move(body));
  }
  group.wait();
  touch();
  while (goroutine_count() > 0) yield();
}

// ---- Channels -----------------------------------------------------------------------------------

static void send_to_receive(std::size_t capacity, Plan plan) {
  const Chan<int> channel(capacity);
  edge(sending(channel), receiving(channel), plan);
}
PAIR(send_buffered) { send_to_receive(1, {}); }
PAIR(send_buffered_to_waiter) { send_to_receive(1, second_blocks); }
PAIR(send_unbuffered_waiting) { send_to_receive(0, first_blocks); }
PAIR(send_unbuffered_to_waiter) { send_to_receive(0, second_blocks); }
PAIR(send_between_threads) { send_to_receive(0, threads_block); }

static void receive_to_send(std::size_t capacity, Plan plan) {
  const Chan<int> channel = filled(capacity, capacity);
  edge(receiving(channel), sending(channel), plan);
}
PAIR(receive_unbuffered_waiting) { receive_to_send(0, first_blocks); }
PAIR(receive_unbuffered_from_waiter) { receive_to_send(0, second_blocks); }
PAIR(receive_frees_slot) { receive_to_send(3, {}); }
PAIR(receive_frees_slot_for_waiter) { receive_to_send(3, second_blocks); }
PAIR(receive_between_threads) { receive_to_send(0, threads_block); }

PAIR(send_that_waited_for_a_slot) {
  const Chan<int> channel = filled(1, 1);
  edge(sending(channel), [&] { channel.recv(), channel.recv(); }, first_blocks);
}

PAIR(waiting_sender_to_earlier_receive) {
  const Chan<int> channel = filled(1, 1);
  no_edge(sending(channel), receiving(channel), first_blocks);
}

PAIR(waiting_receiver_to_buffered_send) {
  const Chan<int> channel(1);
  no_edge(receiving(channel), sending(channel), first_blocks);
}

PAIR(send_to_receive_of_other_slot) {
  const Chan<int> channel = filled(2, 1);
  no_edge(sending(channel), receiving(channel));
}

PAIR(receive_to_send_into_other_slot) {
  const Chan<int> channel = filled(2, 1);
  no_edge(receiving(channel), sending(channel));
}

PAIR(send_to_send) {
  const Chan<int> channel(2);
  no_edge(sending(channel), sending(channel));
}

PAIR(receive_to_receive_of_same_slot) {
  const Chan<int> channel = filled(1, 1);
  go(sending(channel));
  no_edge(receiving(channel), receiving(channel));
}

PAIR(send_to_send_into_same_slot) {
  const Chan<int> channel(1);
  go(receiving(channel));
  no_edge(sending(channel), sending(channel));
}

PAIR(channel_as_semaphore) {
  const Chan<int> channel(is_racy ? 2 : 1);
  const auto guarded = [&] {
    channel.send(0);
    touch();
    channel.recv();
  };
  run(guarded, guarded);
}

PAIR(failed_try_send) {
  const Chan<int> channel = filled(1, 1);
  no_edge([&] { REQUIRE(!channel.try_send(1)); }, receiving(channel));
}

PAIR(length) {
  const Chan<int> channel(1);
  no_edge(sending(channel), [&] { REQUIRE(channel.len() == 1); });
}

PAIR(copies_of_a_handle) {
  auto first = std::make_unique<Chan<int>>();
  auto second = std::make_unique<Chan<int>>(*first);
  no_edge([&] { first.reset(); }, [&] { second.reset(); });
}

PAIR(moved_element) {
  const Chan<std::unique_ptr<std::string>> channel(1);
  Flag reused;
  run(
      [&] {
        for (int round = 0; round < 3; round++)
          channel.send(std::make_unique<std::string>(50, 'x'));
        auto last = std::make_unique<std::string>();
        std::string& kept = *last;
        if (!is_racy) kept = "sent";
        channel.send(std::move(last));
        if (is_racy) kept = "sent";
        reused.raise();
      },
      [&] {
        for (int round = 0; round < 3; round++) run([&] { channel.recv(); }, nothing);
        reused.await();
        **channel.recv() += '!';
      },
      first_blocks);
}

PAIR(move_constructor_of_waiting_sender) {
  struct Touchy {
    Touchy() = default;
    Touchy(Touchy&& other) noexcept { touch_if(std::exchange(other.is_fresh, false)); }
    bool is_fresh = false;
  };
  const Chan<Touchy> channel(1);
  channel.send({});
  Flag sent;
  run(
      [&] {
        Touchy element;
        element.is_fresh = true;
        select(on_send(channel, std::move(element)));
        sent.raise();
      },
      [&] {
        channel.recv();
        sent.await();
        if (!is_racy) channel.recv();
        touch();
      },
      first_blocks);
}

PAIR(elements_left_in_a_channel) {
  auto sender = std::make_unique<Chan<std::string>>(1);
  auto other = std::make_unique<Chan<std::string>>(*sender);
  edge([&] { std::exchange(sender, nullptr)->send(std::string(50, 'x')); }, [&] { other.reset(); });
}

// ---- close and select ---------------------------------------------------------------------------

static void close_to_receive(Plan plan) {
  const Chan<int> channel;
  edge(closing(channel), receiving(channel), plan);
}
PAIR(close) { close_to_receive({}); }
PAIR(close_wakes_receiver) { close_to_receive(second_blocks); }
PAIR(close_wakes_thread) {
  close_to_receive({Start::second_blocks, Runner::goroutine, Runner::thread});
}

PAIR(close_to_receive_of_element) {
  const Chan<int> channel = filled(1, 1);
  no_edge(closing(channel), receiving(channel));
}

PAIR(receivers_of_closed_channel) {
  const Chan<int> channel;
  channel.close();
  no_edge(receiving(channel), receiving(channel));
}

static void send_then_close(const std::function<void(const Chan<int>&)>& send) {
  const Chan<int> channel(1);
  const Chan<int> order(1);
  run([&] { send(channel), order.send(0); },
      [&] {
        if (!is_racy) order.recv();
        channel.close();
      });
}
PAIR(close_after_send) {
  send_then_close([](const Chan<int>& channel) { channel.send(1); });
}
PAIR(close_after_select) {
  send_then_close([](const Chan<int>& channel) { select(on_send(channel, 1)); });
}

PAIR(select_send) {
  const Chan<int> channel;
  const Chan<int> idle;
  edge([&] { select(on_send(channel, 1), on_recv(idle)); }, receiving(channel), first_blocks);
}

PAIR(select_receive) {
  const Chan<int> channel(1);
  edge(sending(channel), [&] { select(on_recv(channel), otherwise()); });
}

PAIR(select_meets_select) {
  const Chan<int> channel;
  edge([&] { select(on_recv(channel), on_recv(after(1h))); },
       [&] { select(on_send(channel, 1), on_recv(Chan<int>())); }, first_blocks);
}

PAIR(select_sees_close) {
  const Chan<int> channel;
  std::vector<SelectCase> cases;
  cases.emplace_back(on_recv(channel));
  cases.emplace_back(on_recv(Chan<int>()));
  edge(closing(channel), [&] { select(cases); }, second_blocks);
}

PAIR(unchosen_send) {
  const Chan<int> channel;
  no_edge([&] { select(on_send(channel, 1), on_recv(after(1ms))); },
          [&] { go(sending(channel)), channel.recv(); });
}

PAIR(unchosen_case_of_full_channel) {
  const Chan<int> channel(1);
  no_edge(sending(channel), [&] { select(on_send(channel, 1), otherwise()); });
}
