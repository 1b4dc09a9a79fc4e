// What a report says, and how many there are.
#include <dlfcn.h>

#include <array>
#include <mutex>
#include <shared_mutex>
#include <thread>
#include <vector>

#include "tests/programs/cases.h"

namespace shop {
std::array<int, 100> stock;
int orders;
int refunds;
std::mutex orders_mutex;
std::shared_mutex stock_mutex;
}  // namespace shop

[[gnu::always_inline]] inline void bump(int& counter) { counter++; }
[[gnu::noinline]] void bump_apart(int& counter) { counter++; }

CASE(race_shows_both_stacks_with_source_and_threads) {
  std::thread writer([] {
    pthread_setname_np(pthread_self(), "restocker");
    bump(shop::stock[3]);
    reach_step(1);
  });
  await_step(1);
  printf("%d\n", shop::stock[3]);
  writer.join();
}
// CHECK:      ==================
// CHECK-NEXT: WARNING: DATA RACE
// CHECK-NEXT: Read at [[ADDRESS:0x[0-9a-f]+]] by main thread:
// CHECK-NEXT: > race_shows_both_stacks_with_source_and_threads()
// CHECK-NEXT:   content_cases.cc:[[@LINE-7]]:
// CHECK-NEXT:   [[@LINE-8]] | printf("%d\n", shop::stock[3]);
// CHECK-NEXT:   ^
// CHECK-NEXT: main()
// CHECK:      Previous write at [[ADDRESS]] by thread 1 "restocker":
// CHECK-NEXT: > bump(int&)
// CHECK-NEXT:   content_cases.cc:
// CHECK-NEXT:   { counter++; }
// CHECK-NEXT:   ^
// CHECK-NEXT: operator()
// CHECK-NEXT:   content_cases.cc:[[@LINE-21]]:
// CHECK-NOT:  heddle::
// CHECK:      Location is offset 12 of global 'shop::stock' of 400 bytes
// CHECK:      Thread 1 "restocker" ({{running|finished}}) created at:
// CHECK-NEXT: pthread_create()
// CHECK:      > race_shows_both_stacks_with_source_and_threads()
// CHECK-NEXT:   content_cases.cc:[[@LINE-29]]:
// CHECK:      SUMMARY: read at {{.*}}cases.cc:[[@LINE-24]] in {{.*}} with write at {{.*}} in bump
// CHECK-NEXT: ==================
// CHECK:      Found 1 data race(s)

CASE(race_shows_the_heap_block) {
  static int* block = new int[10];
  run_in_turn([] { block[5] = 1; }, [] { delete[] block; });
}
// CHECK:      Free at
// CHECK:      Location is offset 20 of a {{.*}}heap block of 40 bytes at {{.*}} by main thread at:
// CHECK-NEXT: operator new[]
// CHECK-NEXT: > race_shows_the_heap_block()
// CHECK-NEXT:   content_cases.cc:[[@LINE-7]]:

CASE(race_shows_whose_stack) {
  int local = 0;
  static int* volatile shared = &local;
  run_in_turn([] { *shared = 1; }, [] { *shared = 2; });
}
// CHECK: Location is on the stack of main thread.

CASE(race_shows_the_locks) {
  const auto first = [] {
    const std::lock_guard hold(shop::orders_mutex);
    shop::orders++;
  };
  const auto second = [] {
    const std::shared_lock hold(shop::stock_mutex);
    shop::orders++;
  };
  run_in_turn(first, second);
}
// CHECK:      Thread 2 held:
// CHECK-NEXT: lock 'shop::stock_mutex' (shared), locked at {{.*}}content_cases.cc:[[@LINE-6]]
// CHECK-NEXT: Thread 1 held:
// CHECK-NEXT: lock 'shop::orders_mutex', locked at {{.*}}content_cases.cc:[[@LINE-12]]

CASE(race_in_a_container_is_one_and_marks_the_users_frame) {
  static std::vector<int> numbers;
  const auto fill = [] {
    for (int number = 0; number < 100; number++) numbers.push_back(number);
  };
  run_in_turn(fill, fill);
}
// CHECK:      {{^}}  std::vector<int, std::allocator<int>>::push_back(int const&)
// CHECK-NEXT: {{^}}> {{.*}}operator()
// CHECK-NEXT:   content_cases.cc:[[@LINE-6]]:
// CHECK:      Found 1 data race(s)

CASE(race_over_an_array_is_one) {
  const auto restock = [] {
    for (int& count : shop::stock) bump_apart(count);
    bump_apart(shop::stock[0]);
  };
  run_in_turn(restock, restock);
}
// CHECK: Found 1 data race(s)

CASE(race_of_one_helper_on_two_globals_is_two) {
  const auto count = [] {
    bump_apart(shop::orders);
    bump_apart(shop::refunds);
  };
  run_in_turn(count, count);
}
// CHECK: global 'shop::orders'
// CHECK: global 'shop::refunds'
// CHECK: Found 2 data race(s)

[[gnu::noinline]] void descend(int depth) {
  depth == 0 ? bump(shop::orders) : descend(depth - 1);
  escape(nullptr);
}

CASE(race_in_a_recursion_is_folded) {
  run_in_turn([] { descend(40); }, [] { descend(40); });
}
// CHECK: [the 1 frame(s) above repeat 39 more times]

constexpr const char* plugin_path = "$ORIGIN/report_plugin.so";

CASE(race_names_a_library_that_is_gone) {
  const auto use_plugin = [] {
    void* plugin = dlopen(plugin_path, RTLD_NOW);
    REQUIRE(plugin != nullptr);
    reinterpret_cast<void (*)(int*)>(dlsym(plugin, "plugin_write"))(&shop::orders);
    REQUIRE(dlclose(plugin) == 0);
    REQUIRE(dlopen(plugin_path, RTLD_NOW | RTLD_NOLOAD) == nullptr);
  };
  run_in_turn(use_plugin, [] { shop::orders++; });
}
// CHECK:      Previous write
// CHECK-NEXT: > plugin_write()
// CHECK-NEXT:   plugin.c:1:
