// Feeds seeded random events to the engine and to NaiveModel. Every report must be a race in the
// model, between exactly the accesses and tasks that it names, and the first race on each byte must
// be reported by the access that makes it. HEDDLE_TEST_SEEDS sets the number of seeds.
#include <cstdlib>
#include <random>

#include "racert/memory.h"
#include "racert/shadow/tile.h"
#include "racert/state/timeline.h"
#include "racert/sync/atomics.h"
#include "tests/racert/engine_fixture.h"
#include "tests/racert/naive_model.h"

namespace heddle::racert {
namespace {

using abi::Order;

struct Scenario {
  const char* name;
  std::size_t live_tasks;
  Limits limits;
  bool may_miss = false;
};

void PrintTo(const Scenario& scenario, std::ostream* stream) { *stream << scenario.name; }

constexpr std::size_t memory_size = 3 * tile_size;
alignas(tile_size) std::array<unsigned char, memory_size> memory;
std::size_t next_pc = 0;

class Simulation {
 public:
  Simulation(const Scenario& scenario, unsigned seed, std::vector<Race> (*take_races)())
      : scenario_(scenario), random_(seed), take_races_(take_races) {
    forget(range_of(memory.data(), memory_size));
    add_task(current_task(), {});
    // This task may have made a fence under an earlier seed, so the model must know of one too.
    atomic_fence(Order::release);
    model_.fence(0, Order::release);
    // Seeds differ in how much they synchronise and in how few places they touch.
    synchronizing_ = 5 + below(50);
    hot_granules_ = 1 + below(24);
    uses_atomics_ = below(3) > 0;
  }

  void run() {
    while (model_.accesses.size() < 1500 && !testing::Test::HasFailure()) step();
    switch_to_task(tasks_[0]);
    for (const std::size_t task : live_) {
      if (task != 0) join_task(tasks_[task]);
    }
  }

  std::size_t races_found = 0;

 private:
  std::size_t below(std::size_t bound) { return random_() % bound; }
  Address at(std::size_t offset) { return address_of(&memory[offset]); }
  Origin origin() { return {.pc = pc_numbered(first_pc_ + model_.accesses.size())}; }

  void add_task(Task* task, NaiveModel::Known known) {
    live_.push_back(tasks_.size());
    tasks_.push_back(task);
    ids_.push_back(id_of(task));
    model_.tasks.push_back({.known = known});
  }

  void step() {
    if (below(4) == 0) {
      running_ = live_[below(live_.size())];
      switch_to_task(tasks_[running_]);
    }
    if (below(2000) == 0) force_sweep();
    if (below(100) >= synchronizing_) return below(12) == 0 ? range_access() : scalar_access();
    const std::size_t choice = below(100);
    if (choice < 12 || live_.size() < scenario_.live_tasks / 2) return start_or_end_task();
    if (choice < 45 || (choice < 96 && !uses_atomics_)) return lock_and_unlock();
    if (choice < 88) return atomic_access();
    if (choice < 96) return fence();
    free_or_forget();
  }

  void start_or_end_task() {
    if (live_.size() < scenario_.live_tasks && below(3) > 0) {
      add_task(create_task(TaskKind::fiber, 0, {.pc = pc_numbered(0)}),
               model_.tasks[running_].known);
      return;
    }
    const auto other = live_.begin() + below(live_.size());
    if (*other == 0 || *other == running_) return;
    if (below(scenario_.may_miss ? 2 : 16) == 0) {
      detach_task(tasks_[*other]);
    } else {
      join_task(tasks_[*other]);
      model_.tasks[running_].known |= model_.tasks[*other].known;
    }
    live_.erase(other);
  }

  std::size_t some_offset(std::size_t size) {
    const std::size_t granule =
        below(8) == 0 ? below(memory_size / 8 - 1) : 56 + below(hot_granules_);
    return (granule * 8) + (below(8) == 0 ? below(8) : below(8 / size) * size);
  }

  // Most races are avoided, or else every byte would soon have raced and nothing would be tested.
  bool is_wanted(const NaiveModel::Access& access) {
    return below(access.size > 64 ? 200 : 25) == 0 ||
           model_.racing_bytes(access, model_.tasks[running_].known).empty();
  }

  void plain_access(std::size_t offset, std::size_t size) {
    const NaiveModel::Access access{running_, offset, size, below(3) == 0, false};
    if (!is_wanted(access)) return;
    const AddressRange range{.begin = at(offset), .size = size};
    if (below(4) > 0) rehearse_access(range, access.write, origin().pc);
    checked_access(range, access.write, origin().pc);
    compare(access);
  }

  void scalar_access() {
    const std::size_t size = std::size_t{1} << below(4);
    const std::size_t first = some_offset(size);
    const std::size_t end = std::min(first + (below(6) == 0 ? below(40) : 0) + size, memory_size);
    for (std::size_t offset = first; offset + size <= end; offset += size)
      plain_access(offset, size);
  }

  void range_access() {
    const std::size_t offset = below(2) == 0 ? below(3) * tile_size : below(memory_size - 9);
    const std::size_t room = memory_size - offset;
    plain_access(offset,
                 std::min(room, below(2) == 0 ? tile_size : 9 + below(1 << (4 + below(7)))));
  }

  // Locks and atomics lie among the plain data, each in a granule of its own.
  void lock_and_unlock() {
    const std::size_t offset = 8 * (60 + (2 * below(4)));
    const bool shared = below(4) == 0;
    NaiveModel::Known& known = model_.tasks[running_].known;
    const NaiveModel::Known before = known;
    known |= model_.carriers[offset].released;
    if (!shared) known |= model_.carriers[offset].released_shared;
    lock_acquired(at(offset), shared ? LockMode::shared : LockMode::exclusive, origin());
    // A lock cannot publish its own initialization.
    compare({running_, offset, 1, false, true}, &before);
    for (std::size_t count = below(4); count > 0; count--) scalar_access();
    lock_releasing(at(offset), {});
    NaiveModel::Carrier& carrier = model_.carriers[offset];
    (shared ? carrier.released_shared : carrier.released) |= known;
  }

  template <class T>
  void perform(AtomicEffect effect, std::size_t offset, Order order) {
    T* const value = pointer_to<T>(at(offset));
    const bool by_exchange = below(3) == 0;
    if (effect == AtomicEffect::store) {
      atomic_store<T>(value, 1, order, origin());
    } else if (effect == AtomicEffect::load && by_exchange) {
      atomic_compare_exchange<T>(value, *value + 1, 0, Order::seq_cst, order, origin());
    } else if (effect == AtomicEffect::load) {
      atomic_load(value, order, origin());
    } else if (by_exchange) {
      atomic_compare_exchange<T>(value, *value, 2, order, Order::relaxed, origin());
    } else {
      atomic_update<T>(value, 1, abi::Update::add, order, origin());
    }
  }

  std::uint32_t bit_of_running_task() { return 1U << (tasks_[running_]->number % 32); }

  // At a relaxed store by a task that may have released, the engine keeps all that the task knows
  // of the atomic's clock. Of the tasks that have released, it knows only a hash.
  bool keeps_too_much(std::size_t offset) {
    NaiveModel::Known all;
    NaiveModel::Known own;
    for (const auto& [task, published] : model_.carriers[offset].sequences) {
      all |= published;
      if (task == running_) own = published;
    }
    return (writers_[offset] & bit_of_running_task()) != 0 &&
           (all & model_.tasks[running_].known) != own;
  }

  void atomic_access() {
    const std::size_t which = below(4);
    const std::size_t size = which < 2 ? 8 : 4;
    const std::size_t offset = (8 * (61 + (2 * which))) + (size == 4 ? 4 * below(2) : 0);
    const auto effect = static_cast<AtomicEffect>(below(3));
    const std::array<std::vector<Order>, 3> orders{
        {{Order::relaxed, Order::acquire, Order::seq_cst},
         {Order::relaxed, Order::release, Order::seq_cst},
         {Order::relaxed, Order::acquire, Order::release, Order::acq_rel}}};
    const auto& allowed = orders[static_cast<std::size_t>(effect)];
    const Order order = allowed[below(allowed.size())];
    const NaiveModel::Access access{running_, offset, size, effect != AtomicEffect::load, true};
    if (!is_wanted(access)) return;
    if (effect == AtomicEffect::store && order == Order::relaxed && keeps_too_much(offset)) return;
    size == 8 ? perform<std::uint64_t>(effect, offset, order)
              : perform<std::uint32_t>(effect, offset, order);
    if (effect != AtomicEffect::store) model_.read_atomic(running_, offset, order);
    compare(access);
    if (effect != AtomicEffect::load) {
      if (effect == AtomicEffect::store) writers_[offset] = 0;
      writers_[offset] |= bit_of_running_task();
      model_.write_atomic(running_, offset, order, effect == AtomicEffect::update);
    }
  }

  void fence() {
    const Order order = std::array{Order::acquire, Order::release, Order::seq_cst}[below(3)];
    atomic_fence(order);
    model_.fence(running_, order);
  }

  // A free of whole tiles, or of less, and then a new life for a part of it.
  void free_or_forget() {
    const bool whole = below(2) == 0;
    const std::size_t offset = whole ? below(3) * tile_size : 8 * below((memory_size / 8) - 16);
    const std::size_t size = whole ? tile_size : 8 * (1 + below(16));
    const NaiveModel::Access access{running_, offset, size, true, false};
    if (!is_wanted(access)) return;
    write_as_free({.begin = at(offset), .size = size}, origin());
    compare(access);
    model_.end_carriers(offset, size);
    if (!whole) return;
    const std::size_t reused = below(2) == 0 ? size : 8 * (1 + below(size / 8));
    model_.forget(offset, reused);
    if (below(2) == 0) return forget({.begin = at(offset), .size = reused});
    write_as_allocation({.begin = at(offset), .size = reused}, origin());
    compare({running_, offset, reused, true, false, true});
  }

  void expect_true(const Race& race, const NaiveModel::Access& access,
                   const NaiveModel::Known& known) {
    EXPECT_EQ(frames_of(race.current.stack), std::vector{origin().pc});
    EXPECT_EQ(race.current.task.id, ids_[access.task]);
    const std::vector<Pc> frames = frames_of(race.previous.stack);
    ASSERT_EQ(frames.size(), 1U);
    const std::size_t earlier = raw(frames[0]) - raw(pc_numbered(first_pc_));
    ASSERT_LT(earlier, model_.accesses.size());
    for (std::size_t index = 0; index < race.bytes.size; index++) {
      EXPECT_TRUE(model_.races(access, known, earlier, (race.bytes.begin - at(0)) + index))
          << "false report at access " << model_.accesses.size() << " against " << earlier;
    }
    if (race.previous.task.id != TaskId::forgotten) {
      EXPECT_EQ(race.previous.task.id, ids_[model_.accesses[earlier].task]);
    }
  }

  void compare(const NaiveModel::Access& access, const NaiveModel::Known* known = nullptr) {
    const std::vector<Race> races = take_races_();
    for (const Race& race : races)
      expect_true(race, access, known != nullptr ? *known : model_.tasks[running_].known);
    races_found += races.size();
    const bool must_report = model_.add(access) && !scenario_.may_miss;
    EXPECT_FALSE(must_report && races.empty()) << "miss at access " << model_.accesses.size() - 1;
  }

  const Scenario& scenario_;
  std::mt19937 random_;
  std::vector<Race> (*take_races_)();
  NaiveModel model_{memory_size};
  std::size_t first_pc_ = next_pc += NaiveModel::most_accesses;
  std::vector<Task*> tasks_;
  std::vector<TaskId> ids_;
  std::map<std::size_t, std::uint32_t> writers_;  // Of each atomic, since its last store.
  std::vector<std::size_t> live_;
  std::size_t running_ = 0;
  std::size_t synchronizing_;
  std::size_t hot_granules_;
  bool uses_atomics_;
};

class ModelTest : public EngineTest, public testing::WithParamInterface<Scenario> {};

TEST_P(ModelTest, EngineAgreesWithTheModel) {
  const char* wanted = std::getenv("HEDDLE_TEST_SEEDS");
  const unsigned seeds = wanted != nullptr ? std::strtoul(wanted, nullptr, 10) : 40;
  const std::size_t slots_of_earlier_tests = timeline().slot_count;
  limits = GetParam().limits;
  limits.exact_mixed_sites = site_capacity;  // Every access here has a place of its own.
  std::size_t races = 0;
  for (unsigned seed = 0; seed < seeds && !HasFailure(); seed++) {
    SCOPED_TRACE(testing::Message() << "seed " << seed);
    Simulation simulation(GetParam(), seed, take_races);
    simulation.run();
    races += simulation.races_found;
  }
  EXPECT_GT(races, seeds);
  EXPECT_LE(timeline().slot_count, std::max(limits.slots, slots_of_earlier_tests));
  EXPECT_LE(timeline().block_count, limits.stamp_blocks);
}

INSTANTIATE_TEST_SUITE_P(
    Scenarios, ModelTest,
    testing::Values(Scenario{"few_tasks", 3, {}}, Scenario{"some_tasks", 12, {}},
                    Scenario{"tree_clocks", 400, {}},
                    Scenario{
                        "tiny_limits",
                        6,
                        {.slots = 96, .stamp_blocks = 64, .sites = 3000, .remembered_tasks = 4}},
                    Scenario{"past_the_slot_limit", 12, {.slots = 8}, true},
                    Scenario{"past_the_stamp_limit", 4, {.stamp_blocks = 16}, true}),
    [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace heddle::racert
