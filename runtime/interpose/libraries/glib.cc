// GLib. Its read-write locks, recursive mutexes and threads are those of pthreads.
//
// Main contexts have more ways to dispatch than this describes, and many objects count references,
// so the functions that are not named here stay opaque.
#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>
#include <utility>

#include "runtime/events/order.h"
#include "runtime/events/process/code.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/prebuilt/modelling.h"
#include "runtime/interpose/prebuilt/replacement.h"

namespace heddle::runtime {

constexpr const char* glib = "libglib-2.0.so";

using Boolean = int;
using Callback = std::intptr_t(void* first, void* second);

// ---- Mutexes and conditions ---------------------------------------------------------------------

HEDDLE_REPLACE(glib, void, g_mutex_init, void* mutex) {
  replace_library_lock(Call(), mutex);
  real::g_mutex_init(mutex);
}

HEDDLE_REPLACE(glib, void, g_mutex_clear, void* mutex) {
  replace_library_lock(Call(), mutex);
  real::g_mutex_clear(mutex);
}

HEDDLE_REPLACE(glib, Boolean, g_mutex_trylock, void* mutex) {
  return after_library_lock(Call(), mutex, LockMode::exclusive, real::g_mutex_trylock(mutex) != 0);
}

HEDDLE_REPLACE(glib, void, g_mutex_lock, void* mutex) {
  take_library_lock(Call(), real::g_mutex_trylock, real::g_mutex_lock, mutex, LockMode::exclusive);
}

HEDDLE_REPLACE(glib, void, g_mutex_unlock, void* mutex) {
  give_library_lock(Call(), mutex, [=] { real::g_mutex_unlock(mutex); });
}

HEDDLE_REPLACE(glib, void, g_cond_wait, void* condition, void* mutex) {
  wait_with_library_lock(Call(), mutex, LockMode::exclusive,
                         [=] { return real::g_cond_wait(condition, mutex), 1; });
}

HEDDLE_REPLACE(glib, Boolean, g_cond_wait_until, void* condition, void* mutex, std::int64_t end) {
  const shuffle::TimedWait timed;
  return wait_with_library_lock(Call(), mutex, LockMode::exclusive,
                                [=] { return real::g_cond_wait_until(condition, mutex, end); });
}

HEDDLE_REPLACE(glib, Boolean, g_cond_timed_wait, void* condition, void* mutex, void* end) {
  const shuffle::TimedWait timed;
  return wait_with_library_lock(Call(), mutex, LockMode::exclusive,
                                [=] { return real::g_cond_timed_wait(condition, mutex, end); });
}

// ---- Once. The macros first load the same word with an inline atomic. ---------------------------

HEDDLE_REPLACE(glib, void*, g_once_impl, void* once, void* (*function)(void*), void* argument) {
  struct Attempt {
    void* once;
    void* (*function)(void*);
    void* argument;
  };
  Attempt attempt{.once = once, .function = function, .argument = argument};
  const auto run = [](void* context) {
    const auto* given = static_cast<Attempt*>(context);
    void* result = given->function(given->argument);
    events::release(given->once);
    return result;
  };
  void* result = real::g_once_impl(once, run, &attempt);
  events::acquire(once);
  return result;
}

HEDDLE_REPLACE(glib, Boolean, g_once_init_enter, void* location) {
  const Boolean is_first = real::g_once_init_enter(location);
  events::acquire(location);
  return is_first;
}

HEDDLE_REPLACE(glib, void, g_once_init_leave, void* location, std::size_t result) {
  events::release(location);
  real::g_once_init_leave(location, result);
}

// ---- Atomics and reference counts. All are sequentially consistent. -----------------------------

// Each takes up to four integers or pointers, and returns at most one.
#define HEDDLE_REPLACE_ATOMIC(name, releases, acquires)                                  \
  HEDDLE_REPLACE(glib, long, name, void* atomic, long second, long third, long fourth) { \
    if (releases) events::release(atomic);                                               \
    const long result = real::name(atomic, second, third, fourth);                       \
    if (acquires) events::acquire(atomic);                                               \
    return result;                                                                       \
  }                                                                                      \
  static_assert(true)

HEDDLE_REPLACE_ATOMIC(g_atomic_int_get, false, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_pointer_get, false, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_ref_count_compare, false, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_int_set, true, false);
HEDDLE_REPLACE_ATOMIC(g_atomic_pointer_set, true, false);
HEDDLE_REPLACE_ATOMIC(g_atomic_int_inc, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_int_dec_and_test, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_int_add, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_int_and, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_int_or, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_int_xor, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_int_compare_and_exchange, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_pointer_add, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_pointer_and, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_pointer_or, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_pointer_xor, true, true);
HEDDLE_REPLACE_ATOMIC(g_atomic_pointer_compare_and_exchange, true, true);

HEDDLE_REPLACE(glib, Boolean, g_atomic_ref_count_dec, void* count) {
  events::release(count);
  const Boolean was_last = real::g_atomic_ref_count_dec(count);
  if (was_last != 0) events::acquire(count);
  return was_last;
}

static constinit thread_local void (*clear_of_box)(void*) = nullptr;

HEDDLE_REPLACE(glib, void, g_atomic_rc_box_release_full, void* box, void (*clear)(void*)) {
  events::release(clock_for(box));
  clear_of_box = clear;
  real::g_atomic_rc_box_release_full(box, [](void* last) {
    events::acquire(clock_for(last));
    if (clear_of_box != nullptr) clear_of_box(last);
  });
}

HEDDLE_REPLACE(glib, void, g_atomic_rc_box_release, void* box) {
  own::g_atomic_rc_box_release_full(box, nullptr);
}

// ---- Asynchronous queues ------------------------------------------------------------------------
//
// A push happens before the pop of the same item. It also happens before whatever looks at the
// queue as a whole, and a pop happens before the queue is seen to be shorter.

static void before_push(void* queue, void* item) {
  events::release(clock_for(queue, item));
  events::release(clock_for(queue));
}

// A function that sorts looks at other tasks' items, which may be taken at any moment afterwards.
// Once there is one, every use of a queue or a pool is therefore a crossing too.
static constinit std::atomic<bool> has_sorted = false;

template <class Function, class... Arguments>
static auto use_queue(Replaced<Function>& function, Arguments... arguments) {
  const auto result = function(arguments...);
  if (has_sorted) cross(function);
  return result;
}

#define HEDDLE_REPLACE_PUSH(name)                             \
  HEDDLE_REPLACE(glib, void, name, void* queue, void* item) { \
    before_push(queue, item);                                 \
    real::name(queue, item);                                  \
  }                                                           \
  static_assert(true)

HEDDLE_REPLACE_PUSH(g_async_queue_push);
HEDDLE_REPLACE_PUSH(g_async_queue_push_unlocked);
HEDDLE_REPLACE_PUSH(g_async_queue_push_front);
HEDDLE_REPLACE_PUSH(g_async_queue_push_front_unlocked);

template <class Function, class... Arguments>
static void sort(Replaced<Function>& function, void* queue, Arguments... arguments) {
  has_sorted = true;
  events::acquire(clock_for(queue));
  const InLibrary crossing(function);
  function(queue, arguments...);
}

HEDDLE_REPLACE(glib, void, g_async_queue_push_sorted, void* queue, void* item, void* compare,
               void* data) {
  before_push(queue, item);
  sort(real::g_async_queue_push_sorted, queue, item, compare, data);
}

HEDDLE_REPLACE(glib, void, g_async_queue_push_sorted_unlocked, void* queue, void* item,
               void* compare, void* data) {
  before_push(queue, item);
  sort(real::g_async_queue_push_sorted_unlocked, queue, item, compare, data);
}

HEDDLE_REPLACE(glib, void, g_async_queue_sort, void* queue, void* compare, void* data) {
  sort(real::g_async_queue_sort, queue, compare, data);
}

HEDDLE_REPLACE(glib, void, g_async_queue_sort_unlocked, void* queue, void* compare, void* data) {
  sort(real::g_async_queue_sort_unlocked, queue, compare, data);
}

// `limit` is a time, a pointer to one, or nothing.
#define HEDDLE_REPLACE_POP(name)                                  \
  HEDDLE_REPLACE(glib, void*, name, void* queue, long limit) {    \
    events::release(clock_for(queue));                            \
    void* item = use_queue(real::name, queue, limit);             \
    if (item != nullptr) events::acquire(clock_for(queue, item)); \
    return item;                                                  \
  }                                                               \
  static_assert(true)

HEDDLE_REPLACE_POP(g_async_queue_pop);
HEDDLE_REPLACE_POP(g_async_queue_try_pop);
HEDDLE_REPLACE_POP(g_async_queue_timeout_pop);
HEDDLE_REPLACE_POP(g_async_queue_timed_pop);

// The program holds the queue's lock, which is given up while it waits.
#define HEDDLE_REPLACE_LOCKED_POP(name)                        \
  HEDDLE_REPLACE(glib, void*, name, void* queue, long limit) { \
    events::release(clock_for(queue));                         \
    void* item = use_queue(real::name, queue, limit);          \
    events::acquire(clock_for(queue));                         \
    return item;                                               \
  }                                                            \
  static_assert(true)

HEDDLE_REPLACE_LOCKED_POP(g_async_queue_pop_unlocked);
HEDDLE_REPLACE_LOCKED_POP(g_async_queue_try_pop_unlocked);
HEDDLE_REPLACE_LOCKED_POP(g_async_queue_timeout_pop_unlocked);
HEDDLE_REPLACE_LOCKED_POP(g_async_queue_timed_pop_unlocked);

HEDDLE_REPLACE(glib, void, g_async_queue_lock, void* queue) {
  real::g_async_queue_lock(queue);
  events::acquire(clock_for(queue));
}

HEDDLE_REPLACE(glib, void, g_async_queue_unlock, void* queue) {
  events::release(clock_for(queue));
  real::g_async_queue_unlock(queue);
}

HEDDLE_REPLACE(glib, int, g_async_queue_length, void* queue) {
  const int length = real::g_async_queue_length(queue);
  events::acquire(clock_for(queue));
  return length;
}

HEDDLE_REPLACE(glib, Boolean, g_async_queue_remove, void* queue, void* item) {
  const Boolean was_there = use_queue(real::g_async_queue_remove, queue, item);
  if (was_there != 0) events::acquire(clock_for(queue, item));
  return was_there;
}

// The last reference frees the items that are left.
#define HEDDLE_REPLACE_UNREF(name)                \
  HEDDLE_REPLACE(glib, void, name, void* queue) { \
    const InLibrary crossing(real::name);         \
    events::release(clock_for(queue));            \
    events::acquire(clock_for(queue));            \
    real::name(queue);                            \
  }                                               \
  static_assert(true)

HEDDLE_REPLACE_UNREF(g_async_queue_unref);
HEDDLE_REPLACE_UNREF(g_async_queue_unref_and_unlock);

// ---- Callbacks ----------------------------------------------------------------------------------

// A program can read a callback's data back from GLib, and remove a source by it. So only the
// function is exchanged, for a stand-in of its own that calls `Surround::run`.
template <class Surround>
class StandIns {
 public:
  // Returns `function` itself if it is prebuilt, or if there is no stand-in left.
  static Callback* for_function(Callback* function) {
    if (!events::is_instrumented(pc_of(reinterpret_cast<void*>(function)))) return function;
    for (std::size_t index = 0; index < count; index++) {
      Callback* taken_by = nullptr;
      if (functions[index].compare_exchange_strong(taken_by, function) || taken_by == function) {
        return stand_ins[index];
      }
    }
    return function;
  }

  // Null if it is no stand-in.
  static Callback* function_of(Callback* stand_in) {
    const std::size_t index = std::ranges::find(stand_ins, stand_in) - stand_ins.begin();
    return index < count ? functions[index].load() : nullptr;
  }

 private:
  static constexpr std::size_t count = 256;

  static inline constinit std::array<std::atomic<Callback*>, count> functions{};
  static constexpr std::array<Callback*, count> stand_ins =
      []<std::size_t... Index>(std::index_sequence<Index...>) {
        return std::array<Callback*, count>{[](void* first, void* second) {
          return Surround::run(functions[Index], first, second);
        }...};
      }(std::make_index_sequence<count>());
};

static const void* key_of(Callback* function) { return reinterpret_cast<void*>(function); }

// ---- Thread pools -------------------------------------------------------------------------------

// The public part of a GThreadPool.
struct Pool {
  Callback* function;
  void* data;
};

HEDDLE_USE_SYMBOL(glib, "g_thread_pool_get_max_threads", int, threads_of_pool, Pool* pool);

struct PoolTask {
  // What the finished tasks did. They tell one pool from another only by its function and data.
  static const char* finished(Callback* function, void* data) {
    return clock_for(data, key_of(function));
  }

  // A pool of one thread runs its tasks in turn, but may change that thread between them.
  static std::atomic<bool>& runs_in_turn(Callback* function, void* data) {
    static constinit std::array<std::atomic<bool>, 4096> flags{};
    return flags[raw(address_of(finished(function, data))) % flags.size()];
  }

  [[gnu::noinline]] static std::intptr_t run(Callback* function, void* item, void* data) {
    events::acquire(clock_for(key_of(function), item));
    if (runs_in_turn(function, data)) events::acquire(finished(function, data));
    if (has_sorted) {
      function(item, data);
    } else {
      const ModelledCallback modelled;
      function(item, data);
    }
    events::release(finished(function, data));
    return 0;
  }
};

HEDDLE_REPLACE(glib, Pool*, g_thread_pool_new, Callback* function, void* data, int threads,
               Boolean is_exclusive, void* error) {
  return real::g_thread_pool_new(StandIns<PoolTask>::for_function(function), data, threads,
                                 is_exclusive, error);
}

HEDDLE_REPLACE(glib, Boolean, g_thread_pool_push, Pool* pool, void* item, void* error) {
  Callback* const function =
      pool != nullptr ? StandIns<PoolTask>::function_of(pool->function) : nullptr;
  if (function != nullptr) {
    if (real::threads_of_pool(pool) == 1) PoolTask::runs_in_turn(function, pool->data) = true;
    events::release(clock_for(key_of(function), item));
    if (!has_sorted) return real::g_thread_pool_push(pool, item, error);
  }
  const InLibrary crossing(real::g_thread_pool_push);
  return real::g_thread_pool_push(pool, item, error);
}

HEDDLE_REPLACE(glib, void, g_thread_pool_set_sort_function, void* pool, void* compare, void* data) {
  sort(real::g_thread_pool_set_sort_function, pool, compare, data);
}

HEDDLE_REPLACE(glib, void, g_thread_pool_free, Pool* pool, Boolean at_once, Boolean waits) {
  const Pool ended = pool != nullptr ? *pool : Pool{};
  {
    const InLibrary crossing(real::g_thread_pool_free);
    real::g_thread_pool_free(pool, at_once, waits);
  }
  Callback* const function = StandIns<PoolTask>::function_of(ended.function);
  if (waits != 0 && function != nullptr) events::acquire(PoolTask::finished(function, ended.data));
}

// ---- Main contexts ------------------------------------------------------------------------------
//
// Adding a callback happens before each call of it, and quitting a loop before its run returns.

struct SourceCallback {
  [[gnu::noinline]] static std::intptr_t run(Callback* function, void* data, void* unused) {
    events::acquire(clock_for(key_of(function), data));
    return function(data, unused);
  }
};

// `before` are the arguments that precede the callback.
template <class Function, class... Before>
static auto add_callback(Replaced<Function>& add, Callback* function, void* data, void* destroy,
                         Before... before) {
  events::release(clock_for(key_of(function), data));
  const InLibrary crossing(add);
  return add(before..., StandIns<SourceCallback>::for_function(function), data, destroy);
}

// The plain forms ignore `destroy`.
HEDDLE_REPLACE(glib, unsigned, g_idle_add, Callback* function, void* data, void* destroy) {
  return add_callback(real::g_idle_add, function, data, destroy);
}

#define HEDDLE_REPLACE_ADD(name)                                                   \
  HEDDLE_REPLACE(glib, unsigned, name, long first, Callback* function, void* data, \
                 void* destroy) {                                                  \
    return add_callback(real::name, function, data, destroy, first);               \
  }                                                                                \
  static_assert(true)

HEDDLE_REPLACE_ADD(g_idle_add_full);
HEDDLE_REPLACE_ADD(g_timeout_add);
HEDDLE_REPLACE_ADD(g_timeout_add_seconds);
HEDDLE_REPLACE_ADD(g_main_context_invoke);

#define HEDDLE_REPLACE_FULL_ADD(name)                                                           \
  HEDDLE_REPLACE(glib, unsigned, name, long first, long second, Callback* function, void* data, \
                 void* destroy) {                                                               \
    return add_callback(real::name, function, data, destroy, first, second);                    \
  }                                                                                             \
  static_assert(true)

HEDDLE_REPLACE_FULL_ADD(g_timeout_add_full);
HEDDLE_REPLACE_FULL_ADD(g_timeout_add_seconds_full);
HEDDLE_REPLACE_FULL_ADD(g_main_context_invoke_full);

HEDDLE_REPLACE(glib, void, g_main_loop_quit, void* loop) {
  events::release(clock_for(loop));
  const InLibrary crossing(real::g_main_loop_quit);
  real::g_main_loop_quit(loop);
}

HEDDLE_REPLACE(glib, void, g_main_loop_run, void* loop) {
  {
    const InLibrary crossing(real::g_main_loop_run);
    real::g_main_loop_run(loop);
  }
  events::acquire(clock_for(loop));
}

// ---- The rest -----------------------------------------------------------------------------------

HEDDLE_USE_SYMBOL(glib, "g_slice_set_config", void, configure_slices, int key, std::int64_t value);

namespace {

// Before 2.76, slices have an allocator of their own, which passes them between threads unseen. It
// can be told to use malloc, but only before its first use.
constinit bool slices_use_malloc = false;

void use_malloc_for_slices() {
  constexpr int always_malloc = 1;
  void (*const configure)(int, std::int64_t) = real::configure_slices;
  if (!events::checks_races() || configure == nullptr) return;
  configure(always_malloc, 1);
  slices_use_malloc = true;
}

// The beginnings of the names of functions that order nothing, or only through pthreads.
constexpr auto quiet_functions = std::to_array<std::string_view>(
    {"g_ascii_",        "g_assertion_", "g_atomic_rc_box_", "g_atomic_ref_count_",
     "g_cond_",         "g_direct_",    "g_free",           "g_get_monotonic_time",
     "g_get_real_time", "g_int_",       "g_int64_",         "g_malloc",
     "g_memdup",        "g_print",      "g_private_",       "g_rand",
     "g_realloc",       "g_rec_mutex_", "g_rw_lock_",       "g_snprintf",
     "g_thread_join",   "g_thread_new", "g_thread_self",    "g_thread_yield",
     "g_try_",          "g_unichar_",   "g_usleep",         "g_utf8_"});

// The same, if slices come from malloc.
constexpr auto quiet_containers =
    std::to_array<std::string_view>({"g_array_", "g_hash_table_", "g_list_", "g_ptr_array_",
                                     "g_queue_", "g_slice_", "g_slist_", "g_str", "g_tree_"});

// These drop a reference.
constexpr auto opaque_containers = std::to_array<std::string_view>(
    {"g_array_free", "g_hash_table_destroy", "g_ptr_array_free", "g_tree_destroy"});

bool is_opaque(std::string_view /*soname*/, std::string_view function) {
  const auto begins = [=](std::string_view prefix) { return function.starts_with(prefix); };
  if (std::ranges::any_of(quiet_functions, begins)) return false;
  return !slices_use_malloc || std::ranges::none_of(quiet_containers, begins) ||
         function.ends_with("_unref") || std::ranges::any_of(opaque_containers, begins);
}

constexpr auto sonames = std::to_array<std::string_view>({glib});

}  // namespace

HEDDLE_MODEL(.libraries = sonames, .is_opaque = is_opaque,
             .before_constructors = use_malloc_for_slices);

}  // namespace heddle::runtime
