#include "tests/runtime/goroutines/fixture.h"

namespace heddle {
namespace {

template <class Channel>
concept CanSend = requires(Channel channel) { channel.send(1); };
template <class Channel>
concept CanReceive = requires(Channel channel) { channel.recv(); };

static_assert(CanSend<SendChan<int>> && !CanReceive<SendChan<int>>);
static_assert(!CanSend<RecvChan<int>> && CanReceive<RecvChan<int>>);
static_assert(!std::is_convertible_v<RecvChan<int>, Chan<int>>);
static_assert(std::ranges::input_range<Chan<int>>);

TEST_P(Goroutines, ChannelKeepsEachSendersOrder) {
  for (const std::size_t capacity : {0, 1, 7}) {
    const Chan<std::pair<int, int>> channel(capacity);
    WaitGroup senders;
    const auto send_all = [&](int sender) {
      for (int number = 0; number < 500; number++) channel.send({sender, number});
    };
    for (int sender = 0; sender < 3; sender++) senders.go(send_all, sender);
    std::thread thread([&] {
      send_all(3);
      senders.wait();
      channel.close();
    });
    std::array<int, 4> next{};
    for (const auto [sender, number] : channel) ASSERT_EQ(number, next[sender]++);
    EXPECT_EQ(next, (std::array{500, 500, 500, 500}));
    thread.join();
  }
}

TEST(Channel, ServesWaitersInOrderWithoutBarging) {
  step_by_step([] {
    const Chan<int> channel(1);
    for (int number = 0; number < 4; number++) {
      go([=] { channel.send(number); });
      settle();
    }
    EXPECT_EQ(channel.recv(), 0);
    EXPECT_FALSE(channel.try_send(9));
    for (int number = 1; number < 4; number++) EXPECT_EQ(channel.try_recv(), number);
  });
}

TEST(Channel, MovesAndDestroysElements) {
  const auto shared = std::make_shared<int>();
  using Element = std::unique_ptr<std::shared_ptr<int>>;
  const auto make = [&] { return std::make_unique<std::shared_ptr<int>>(shared); };
  {
    const Chan<Element> channel(2);
    channel.send(make());
    channel.send(make());
    Element refused = make();
    EXPECT_FALSE(channel.try_send(std::move(refused)));
    EXPECT_EQ(select(on_send(channel, std::move(refused)), otherwise()), 1);  // NOLINT
    EXPECT_NE(refused, nullptr);                                              // NOLINT
    EXPECT_EQ(**channel.recv(), shared);
    EXPECT_EQ(select(on_send(channel, std::move(refused)), otherwise()), 0);  // NOLINT
    EXPECT_EQ(channel.len(), 2);
    EXPECT_EQ(shared.use_count(), 3);
  }
  EXPECT_EQ(shared.use_count(), 1);
}

TEST_P(Goroutines, CloseWakesEveryone) {
  const Chan<int> empty;
  const Chan<int> full(1);
  full.send(1);
  WaitGroup group;
  for (int index = 0; index < 10; index++) {
    group.go([&] { EXPECT_EQ(empty.recv(), std::nullopt); });
    group.go([&] { EXPECT_THROW(full.send(2), Panic); });
    group.go([&] { EXPECT_THROW(select(on_send(full, 2), on_recv(Chan<int>())), Panic); });
  }
  sleep(1ms);
  empty.close();
  full.close();
  group.wait();
  EXPECT_EQ(full.recv(), 1);
  EXPECT_EQ(full.recv(), std::nullopt);
  EXPECT_THROW(full.close(), Panic);
}

TEST(Channel, NilIsNeverReady) {
  const Chan<int> nil = nullptr;
  EXPECT_FALSE(nil);
  EXPECT_TRUE(Chan<int>(0));
  EXPECT_FALSE(nil.try_send(1));
  EXPECT_EQ(select(on_recv(nil), on_send(nil, 1), on_recv(after(1ms))), 2);
  EXPECT_THROW(nil.close(), Panic);
  EXPECT_THROW(Chan<int>(-1), Panic);
}

TEST(Select, ChoosesEvenlyAmongReadyCases) {
  const Chan<int> closed;
  const Chan<int> never;
  closed.close();
  std::array<int, 6> chosen{};
  for (int round = 0; round < 30'000; round++) {
    chosen[select(on_recv(closed), on_recv(never), otherwise(), on_recv(never), on_recv(closed),
                  on_recv(closed))]++;
  }
  // That is twelve standard deviations.
  for (const int index : {0, 4, 5}) EXPECT_NEAR(chosen[index], 10'000, 1000);
  EXPECT_EQ(chosen[1] + chosen[2] + chosen[3], 0);
}

TEST_P(Goroutines, SelectsPairOffExactly) {
  const Chan<int> first;
  const Chan<int> second;
  const Chan<Unit> stop;
  std::atomic<long> sent = 0;
  std::atomic<long> received = 0;
  WaitGroup group;
  for (int index = 1; index <= 6; index++) {
    group.go([&, index] {
      const auto count_sent = [&] { sent += index; };
      const auto count_received = [&](std::optional<int> value) {
        EXPECT_NE(value, index);
        received += *value;
      };
      while (select(on_recv(stop), on_send(first, index, count_sent),
                    on_recv(first, count_received), on_recv(second, count_received),
                    on_send(second, index, count_sent)) != 0) {
      }
    });
  }
  await([&] { return sent > 20'000; });
  stop.close();
  group.wait();
  EXPECT_EQ(sent, received);
}

TEST_P(Goroutines, SelectTakesAListMadeAtRunTime) {
  std::vector<SelectCase> cases;
  std::vector<int> got(100, -1);
  for (int index = 0; index < 100; index++) {
    const Chan<int> channel;
    cases.emplace_back(on_recv(channel, [&, index](auto value) { got[index] = *value; }));
    go([=] { channel.send(index); });
  }
  for (int round = 0; round < 100; round++) {
    const std::size_t index = select(cases);
    EXPECT_EQ(got[index], index);
  }
  cases.emplace_back(otherwise());
  EXPECT_EQ(select(cases), 100);

  const Chan<std::string> words(1);
  cases.emplace_back(on_send(words, std::string(40, 'w')));
  EXPECT_EQ(select(cases), 101);
  EXPECT_EQ(words.recv(), std::string(40, 'w'));
}

TEST(Select, OutlivesTheHandlesOfItsChannels) {
  step_by_step([] {
    const auto left_over = std::make_shared<int>();
    WaitGroup group;
    {
      const Chan<int> wake;
      const Chan<std::shared_ptr<int>> full(1);
      full.send(left_over);
      group.go([&] { EXPECT_EQ(select(on_recv(wake), on_send(full, nullptr)), 0); });
      wake.send(1);
    }
    group.wait();
    EXPECT_EQ(left_over.use_count(), 1);
  });
}

TEST_P(Goroutines, SleepIsNeverShort) {
  WaitGroup group;
  for (int index = 0; index < 500; index++) {
    group.go([delay = (index * 7919 % 500) * 10us] {
      const TimePoint start = Clock::now();
      sleep(delay);
      EXPECT_GE(Clock::now() - start, delay);
      EXPECT_GE(*after(delay).recv() - start, 2 * delay);
    });
  }
  group.wait();
}

TEST_P(Goroutines, EarlierTimerOvertakesLaterOnes) {
  const Timer late(1h);
  const Timer never(std::chrono::hours::max());
  sleep(1ms);
  EXPECT_EQ(select(on_recv(late.chan()), on_recv(never.chan()), on_recv(after(0.001s))), 2);
  EXPECT_TRUE(never.stop());
  late.reset(-1s);
  late.chan().recv();
  EXPECT_FALSE(late.stop());
}

TEST_P(Goroutines, NoStaleTimeArrives) {
  const Timer timer(0s);
  const Ticker ticker(1ns);
  for (int round = 0; round < 300; round++) {
    timer.reset(round * 100ns);
    ticker.reset(1us);
    if (round % 50 == 0) await([&] { return timer.chan().len() + ticker.chan().len() == 2; });
    EXPECT_TRUE(round % 2 == 0 ? timer.stop() : timer.reset(1h));
    ticker.stop();
    EXPECT_EQ(select(on_recv(timer.chan()), on_recv(ticker.chan()), otherwise()), 2);
  }
}

TEST_P(Goroutines, TickerRepeats) {
  const TimePoint start = Clock::now();
  const Ticker ticker(500us);
  for (int tick = 1; tick <= 5; tick++) EXPECT_GE(*ticker.chan().recv() - start, tick * 500us);
  EXPECT_THROW(Ticker(0s), Panic);
}

TEST_P(Goroutines, AfterFuncStopsAndRestarts) {
  const auto shared = std::make_shared<int>();
  const Chan<std::uint64_t> calls;
  {
    const FuncTimer timer = after_func(1h, [shared, calls] { calls.send(goroutine_id()); });
    EXPECT_EQ(goroutine_count(), 0);
    EXPECT_TRUE(timer.stop());
    EXPECT_FALSE(timer.reset(1h));
    EXPECT_TRUE(timer.reset(10us));
    EXPECT_NE(calls.recv(), 0);
    EXPECT_FALSE(timer.stop());
    timer.reset(1ms);
  }
  calls.recv();
  await([&] { return shared.use_count() == 1; });
}

}  // namespace
}  // namespace heddle
