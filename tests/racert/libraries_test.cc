// The rule for opaque libraries, against a model that keeps a second clock for each task.
#include "racert/libraries.h"

#include <algorithm>
#include <array>
#include <random>

#include "racert/memory.h"
#include "racert/synchronization.h"
#include "racert/tasks.h"
#include "tests/racert/engine_fixture.h"

namespace heddle::racert {
namespace {

constexpr std::size_t task_count = 4;
constexpr std::size_t library_count = 3;

// Each task counts its writes.
struct Knowledge {
  using Counts = std::array<std::size_t, task_count>;
  Counts certain{};
  Counts possible{};

  static void join(Counts& into, const Counts& from) {
    std::ranges::transform(into, from, into.begin(), std::ranges::max);
  }
  void join(const Knowledge& other) {
    join(certain, other.certain);
    join(possible, other.possible);
  }
};

struct Verdicts {
  std::size_t certain = 0;
  std::size_t unconfirmed = 0;
  std::size_t needlessly_unconfirmed = 0;
};

// Random tasks enter and leave libraries, use locks, write fresh words and read each other's.
class Simulation {
 public:
  Simulation(unsigned seed, Verdicts& verdicts, std::vector<Race> (*take_races)())
      : random_(seed), verdicts_(verdicts), take_races_(take_races) {
    forget(range_of(words.data(), sizeof words));
    forget(range_of(locks.data(), sizeof locks));
    for (Task*& task : tasks_) task = create_task(TaskKind::fiber, 4096, {});
  }
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;
  ~Simulation() {
    switch_to_task(creator_);
    for (Task* task : tasks_) detach_task(task);
  }

  void step() {
    task_ = random_() % task_count;
    switch_to_task(tasks_[task_]);
    const std::size_t lock = random_() % locks.size();
    const unsigned choice = random_() % 16;
    if (choice == 0) {
      release(address_of(&locks[lock]));
      come_out();
      in_locks_[lock].join(known_[task_]);
    } else if (choice == 1) {
      acquire(address_of(&locks[lock]));
      known_[task_].join(in_locks_[lock]);
      go_in();
    } else if (inside_[task_] != 0) {
      leave_library();
      come_out();
      inside_[task_] = 0;
    } else if (choice < 7) {
      enter(1 + (random_() % library_count));
    } else if (choice < 11 || next_read_ + 3 > writes_.size()) {
      write();
    } else {
      read();
    }
    if (random_() % 200 == 0) force_sweep();
  }

 private:
  struct Write {
    std::size_t task;
    std::size_t count;
  };

  void come_out() {
    if (inside_[task_] != 0) Knowledge::join(known_[task_].possible, in_libraries_[inside_[task_]]);
  }
  void go_in() {
    if (inside_[task_] != 0) Knowledge::join(in_libraries_[inside_[task_]], known_[task_].possible);
  }

  void enter(std::size_t number) {
    const LibraryId library = add_opaque_library("library " + std::to_string(number));
    add_to_groups(library, GroupSet{1} << number);
    enter_library(library);
    inside_[task_] = number;
    go_in();
  }

  void write() {
    Knowledge& own = known_[task_];
    own.possible[task_] = ++own.certain[task_];
    checked_access(range_of(&words[writes_.size()], 8), true, pc_numbered(++sites));
    writes_.push_back({.task = task_, .count = own.certain[task_]});
  }

  void read() {
    const Write write = writes_[next_read_];
    checked_access(range_of(&words[next_read_++], 8), false, pc_numbered(++sites));
    const std::vector<Race> races = take_races_();
    ASSERT_EQ(races.size(), write.count > known_[task_].certain[write.task] ? 1U : 0U);
    if (races.empty()) return;
    const bool is_certain = races[0].opaque_library.empty();
    if (write.count <= known_[task_].possible[write.task]) {
      ASSERT_FALSE(is_certain);
      verdicts_.unconfirmed++;
    } else {
      (is_certain ? verdicts_.certain : verdicts_.needlessly_unconfirmed)++;
    }
  }

  static inline std::array<long, 4096> words;
  static inline std::array<long, 2> locks;
  static inline std::size_t sites = 0;

  std::mt19937 random_;
  Verdicts& verdicts_;
  std::vector<Race> (*take_races_)();
  Task* creator_ = current_task();
  std::array<Task*, task_count> tasks_{};
  std::size_t task_ = 0;
  std::array<Knowledge, task_count> known_;
  std::array<Knowledge, locks.size()> in_locks_;
  std::array<Knowledge::Counts, 1 + library_count> in_libraries_{};
  std::array<std::size_t, task_count> inside_{};  // A library's number, from 1.
  std::vector<Write> writes_;
  std::size_t next_read_ = 0;
};

class LibrariesTest : public EngineTest {
 protected:
  static void simulate(unsigned seed, int steps, Verdicts& verdicts) {
    SCOPED_TRACE(seed);
    Simulation simulation(seed, verdicts, take_races);
    for (int step = 0; step < steps && !HasFailure(); step++) simulation.step();
  }
};

// So few entries each get an epoch and a snapshot of their own.
TEST_F(LibrariesTest, AShortRunIsJudgedExactly) {
  Verdicts verdicts;
  simulate(1, 300, verdicts);
  EXPECT_GT(verdicts.certain, 3U);
  EXPECT_GT(verdicts.unconfirmed, 3U);
  EXPECT_EQ(verdicts.needlessly_unconfirmed, 0U);
}

TEST_F(LibrariesTest, NoRaceThatMayBeOrderedIsEverCertain) {
  Verdicts verdicts;
  for (unsigned seed = 0; seed < 40 && !HasFailure(); seed++) simulate(seed, 3000, verdicts);
  EXPECT_GT(verdicts.certain, 100U);
  EXPECT_GT(verdicts.unconfirmed, 100U);
}

TEST(Families, JoinALibrarysInlineFunctionsToItsExportedOnes) {
  for (const auto& [name, family] : std::to_array<std::array<std::string_view, 2>>({
           {"_ZN3tbb6detail2d112wait_context7releaseEj", "tbb"},
           {"_ZNK10QArrayData8isSharedEv", "QArrayData"},
           {"_ZTV7QObject", "QObject"},
           {"_ZN5boost6fibers5mutex4lockEv", "boost6fibers"},
           {"_io_uring_get_sqe", "io"},
           {"_ZL19__io_uring_peek_cqeP8io_uring", "io"},
           {"_ZNSt16_Sp_counted_baseILN9__gnu_cxx12_Lock_policyE2EE10_M_releaseEv",
            "std::shared_ptr"},
           {"_ZNSt3__119__shared_weak_count14__release_weakEv", "std::shared_ptr"},
           {"_ZNSt13__future_base13_State_baseV24waitEv", "__future_base"},
           {"_ZNSt13__atomic_baseIiE9fetch_addEiSt12memory_order", ""},
           {"_ZN9__gnu_cxx18__exchange_and_addEPVii", ""},
           {"_Z4pushPv", ""},
           {"deflate", ""},
           {"_ZN99short", ""},
       })) {
    EXPECT_EQ(abi::family_of(name), family) << name;
  }
}

}  // namespace
}  // namespace heddle::racert
