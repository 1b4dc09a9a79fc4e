// Each kind of access races on its last byte, and not on the byte after it.
#include <cstddef>
#include <cstdint>

#include "tests/programs/cases.h"

alignas(64) static char bytes[4096];

template <std::size_t offset>
static void write_byte() {
  bytes[offset] = 1;
  escape(bytes);
}

// The first copy fills the shadow, so that the second meets the inline test at its most lenient.
template <std::size_t offset, std::size_t size>
static void copy_after_prefix() {
  char copy[size];
  char* volatile hidden = bytes + offset;
  const char* source = hidden;
  __builtin_memcpy(copy, source, size - 1);
  escape(copy);
  __builtin_memcpy(copy, source, size);
  escape(copy);
}

template <std::size_t offset, std::size_t size>
static void meet_last_byte() {
  run_in_turn(write_byte<offset + size - 1>, copy_after_prefix<offset, size>);
}

template <std::size_t offset, std::size_t... sizes>
static void meet_neighbours() {
  (run_in_turn(write_byte<offset + sizes>, copy_after_prefix<offset, sizes>), ...);
  (run_in_turn(copy_after_prefix<offset, sizes>, write_byte<offset - 1>), ...);
}

CASE(race_2_bytes_across_granules) { meet_last_byte<7, 2>(); }
CASE(race_3_bytes) { meet_last_byte<4, 3>(); }
CASE(race_4_bytes_across_granules) { meet_last_byte<5, 4>(); }
CASE(race_8_bytes) { meet_last_byte<8, 8>(); }
CASE(race_8_bytes_misaligned) { meet_last_byte<9, 8>(); }
CASE(race_16_bytes_misaligned) { meet_last_byte<1, 16>(); }
CASE(race_64_bytes) { meet_last_byte<64, 64>(); }
CASE(race_65_bytes) { meet_last_byte<64, 65>(); }

CASE(neighbours_of_every_width) {
  meet_neighbours<8, 2, 3, 4, 8, 16, 33, 200>();
  meet_neighbours<13, 2, 3, 4, 8, 16, 33, 200>();
}

struct Record {
  long first;
  int second;
  int third;
};

// The type promises an alignment that the address does not have.
CASE(race_behind_a_wrong_guess) {
  run_in_turn(write_byte<4 + offsetof(Record, third)>, [] {
    auto* volatile hidden = reinterpret_cast<volatile Record*>(bytes + 4);
    volatile Record* record = hidden;
    record->first = record->second;
    record->third = 0;
  });
}

static volatile int length = 1000;

static void fill() {
  const int count = length;
  for (int i = 0; i < count; i++) bytes[i] = static_cast<char>(i | 1);
}

CASE(race_at_the_end_of_a_loop) { run_in_turn(write_byte<999>, fill); }
// CHECK: fill
// CHECK-NEXT: accesses.cc:[[@LINE-5]]

CASE(after_the_end_of_a_loop) { run_in_turn(write_byte<1000>, fill); }

static int hits;

// The optimiser would like to load `hits` before the loop.
static void count_hits() {
  const int count = length;
  for (int i = 0; i < count; i++) {
    if (bytes[i] != 0) hits++;
  }
}

CASE(update_that_never_runs) {
  run_in_turn([] { hits = 1; }, count_hits);
  REQUIRE(hits == 1);
}

__attribute__((noinline)) static int read_if(bool wanted, const int& value) {
  return wanted ? value : 0;
}

CASE(read_that_a_callee_skips) {
  run_in_turn(write_shared_data, [] { REQUIRE(read_if(length == 0, shared_data) == 0); });
  REQUIRE(read_if(length == 0, hits) == 0);
}

struct Base {
  virtual ~Base() { escape(this); }
  virtual void act() { escape(this); }
};

struct Derived : Base {
  void act() override { escape(nullptr); }
};

static Base* object;

CASE(race_of_destructor_with_virtual_call) {
  object = new Derived;
  run_in_turn([] { object->act(); }, [] { object->~Base(); });
}

CASE(destructor_that_keeps_its_vptr) {
  object = new Base;
  run_in_turn([] { object->act(); }, [] { object->~Base(); });
}

__attribute__((no_sanitize("thread"))) static void write_unchecked() { shared_data = 1; }

CASE(no_sanitize) { run_in_turn(write_unchecked, write_shared_data); }

static void listed_as_ignored() { shared_data = 1; }

CASE(ignore_list) { run_in_turn(listed_as_ignored, write_shared_data); }

template <typename T>
static void publish_through() {
  static T flag;
  run_in_turn(
      [] {
        write_shared_data();
        T value;
        memset(&value, 1, sizeof(value));
        __atomic_store(&flag, &value, __ATOMIC_RELEASE);
      },
      [] {
        T value;
        __atomic_load(&flag, &value, __ATOMIC_ACQUIRE);
        REQUIRE(reinterpret_cast<char*>(&value)[sizeof(T) - 1] == 1);
        write_shared_data();
      });
}

template <std::size_t size>
struct alignas(size & -size) Bytes {
  char values[size];
};

CASE(atomics_of_every_size_publish) {
  publish_through<Bytes<1>>();
  publish_through<Bytes<3>>();
  publish_through<double>();
  publish_through<Bytes<16>>();
  publish_through<Bytes<40>>();
}

CASE(atomics_compute) {
  static int largest;
  static double total;
  static __int128 wide = ~std::uint64_t{0};
  const auto work = [] {
    for (int i = 1; i <= 1000; i++) {
      __atomic_fetch_max(&largest, i, __ATOMIC_RELAXED);
      __atomic_fetch_add(&total, 0.5, __ATOMIC_RELAXED);
      __atomic_fetch_add(&wide, 1, __ATOMIC_RELAXED);
    }
  };
  run_together(work, work);
  REQUIRE(largest == 1000 && total == 1000 && wide - 2000 == ~std::uint64_t{0});
}
