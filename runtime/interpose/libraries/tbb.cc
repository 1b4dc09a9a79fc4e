// oneTBB. Its algorithms, containers and most of its locks are templates, so they are checked as
// part of the program, atomics and all. The library itself is the scheduler: it takes an object
// from one thread, and calls a virtual function of it on another.
//
// Tasks that happen to run on one thread are ordered, as they must be for thread-local storage.
// Compiled with exceptions, which the scheduler passes from a task to whoever waits for it.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/strings.h"
#include "runtime/events/accesses.h"
#include "runtime/events/order.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/libraries/tbb.h"
#include "runtime/interpose/prebuilt/modelling.h"
#include "runtime/interpose/prebuilt/virtuals.h"

namespace heddle::runtime {

// ---- Tasks --------------------------------------------------------------------------------------

namespace {

// Each returns the task to run next, or null.
using TaskFunction = void*(void* task, void* execution);
constexpr Virtual<2, TaskFunction> execute_task;
constexpr Virtual<3, TaskFunction> cancel_task;

void hand_over(void* task);

template <const auto& function>
void* run_task(void* task, void* execution) {
  const ModelledCallback modelled;
  events::acquire(task);
  void* const next = function.call(task, execution);
  // The scheduler puts it aside for any thread to take, if a critical task has come.
  if (next != nullptr) hand_over(next);
  return next;
}

void hand_over(void* task) {
  execute_task.replace(task, run_task<execute_task>);
  cancel_task.replace(task, run_task<cancel_task>);
  events::release(task);
}

// A finished task decrements this with an inline atomic, and the library waits until it is zero.
const void* count_of(const void* wait_context) { return pointer_to(address_of(wait_context) + 8); }

}  // namespace

// Each takes up to three more integers or pointers.
#define HEDDLE_REPLACE_SPAWN(symbol, name)                                                   \
  HEDDLE_REPLACE_TBB(symbol, void, name, void* task, long second, long third, long fourth) { \
    hand_over(task);                                                                         \
    real::name(task, second, third, fourth);                                                 \
  }                                                                                          \
  static_assert(true)

HEDDLE_REPLACE_SPAWN("5spawnERNS0_2d14taskERNS2_18task_group_contextE", spawn);
HEDDLE_REPLACE_SPAWN("5spawnERNS0_2d14taskERNS2_18task_group_contextEt", spawn_in_slot);
HEDDLE_REPLACE_SPAWN("6submitERNS0_2d14taskERNS2_18task_group_contextEPNS1_5arenaEm", submit);
HEDDLE_REPLACE_SPAWN("7enqueueERNS0_2d14taskEPNS2_15task_arena_baseE", enqueue);
HEDDLE_REPLACE_SPAWN("7enqueueERNS0_2d14taskERNS2_18task_group_contextEPNS2_15task_arena_baseE",
                     enqueue_in_group);

HEDDLE_REPLACE_TBB("4waitERNS0_2d112wait_contextERNS2_18task_group_contextE", void, wait,
                   void* wait_context, void* group) {
  const AcquireAtEnd finished(count_of(wait_context));
  real::wait(wait_context, group);
}

HEDDLE_REPLACE_TBB(
    "16execute_and_waitERNS0_2d14taskERNS2_18task_group_contextERNS2_12wait_contextES6_", void,
    execute_and_wait, void* task, void* its_group, void* wait_context, void* group) {
  hand_over(task);
  const AcquireAtEnd finished(count_of(wait_context));
  real::execute_and_wait(task, its_group, wait_context, group);
}

HEDDLE_USE_SYMBOL(tbb, HEDDLE_TBB_SYMBOL("21current_suspend_pointEv"), void*, suspend_point);

HEDDLE_REPLACE_TBB("7suspendEPFvPvPNS1_18suspend_point_typeEES2_", void, suspend, void* callback,
                   void* data) {
  const AcquireAtEnd resumed(clock_for(real::suspend_point()));
  real::suspend(callback, data);
}

HEDDLE_REPLACE_TBB("6resumeEPNS1_18suspend_point_typeE", void, resume, void* point) {
  events::release(clock_for(point));
  real::resume(point);
}

// ---- Arenas -------------------------------------------------------------------------------------

namespace {

constexpr Virtual<0, bool(void*)> call_delegate;

bool run_delegate(void* delegate) {
  const ModelledCallback modelled;
  events::acquire(delegate);
  const ReleaseAtEnd finished(delegate);
  return call_delegate.call(delegate);
}

using Notification = void(void* observer, bool is_worker);
constexpr Virtual<0, Notification> notify_of_entry;
constexpr Virtual<1, Notification> notify_of_exit;

// An observer's destructor loads this with an inline atomic, and calls nothing if the arena has
// gone.
const void* proxy_of(const void* observer) { return pointer_to(address_of(observer) + 8); }

template <const auto& function>
void notify(void* observer, bool is_worker) {
  const ModelledCallback modelled;
  events::acquire(observer);
  const ReleaseAtEnd finished(proxy_of(observer));
  function.call(observer, is_worker);
}

}  // namespace

// If the arena is full, one of its threads runs the function while the caller waits.
HEDDLE_REPLACE_TBB("7executeERNS0_2d115task_arena_baseERNS2_13delegate_baseE", void, execute,
                   void* arena, void* delegate) {
  call_delegate.replace(delegate, run_delegate);
  events::release(delegate);
  const AcquireAtEnd finished(delegate);
  real::execute(arena, delegate);
}

// This one is for debugging, and nothing tells which tasks belonged to the arena.
HEDDLE_REPLACE_TBB("4waitERNS0_2d115task_arena_baseE", void, wait_until_empty, void* arena) {
  real::wait_until_empty(arena);
  events::acquire_everything();
}

HEDDLE_REPLACE_TBB("7observeERNS0_2d123task_scheduler_observerEb", void, observe, void* observer,
                   bool is_on) {
  if (is_on) {
    notify_of_entry.replace(observer, notify<notify_of_entry>);
    notify_of_exit.replace(observer, notify<notify_of_exit>);
    events::release(observer);
  }
  real::observe(observer, is_on);
  if (!is_on) events::acquire(proxy_of(observer));
}

// ---- Pipelines ----------------------------------------------------------------------------------
//
// Their tasks are the library's own. It makes a filter from each leaf of the program's tree, and
// destroys them before it returns, both on the calling thread.

namespace {

struct FilterTree {
  void* virtuals;
  std::intptr_t references;
  const FilterTree* left;
  const FilterTree* right;
};

struct Filter {
  void* virtuals;
  const Filter* next;
  void* buffer;
  unsigned mode;
  void* pipeline;
  void* body;

  [[nodiscard]] bool is_serial() const { return (mode & 1) != 0; }
};

enum class FilterClock : std::uint8_t { created, finished, free_tokens };

constexpr Virtual<0, void*(void* leaf)> create_filter;
constexpr Virtual<0, void*(void* filter, void* item)> apply_filter;
constexpr Virtual<1, void(void* filter)> destroy_filter;
constexpr Virtual<3, void(void* filter, void* item)> discard_item;

// A program may keep one buffer for each token, so an item's end comes before a later beginning.
void* apply_in_order(void* object, void* item) {
  const Filter& filter = *static_cast<Filter*>(object);
  const ModelledCallback modelled;
  events::acquire(clock_for(object, FilterClock::created));
  events::acquire(clock_for(object, item));
  if (item == nullptr) events::acquire(clock_for(filter.pipeline, FilterClock::free_tokens));
  if (filter.is_serial()) events::acquire(clock_for(object, FilterClock::finished));
  const ReleaseAtEnd finished(clock_for(object, FilterClock::finished));
  void* const result = apply_filter.call(object, item);
  events::release(filter.next != nullptr ? clock_for(filter.next, result)
                                         : clock_for(filter.pipeline, FilterClock::free_tokens));
  return result;
}

void discard_in_order(void* filter, void* item) {
  const ModelledCallback modelled;
  events::acquire(clock_for(filter, FilterClock::created));
  events::acquire(clock_for(filter, item));
  const ReleaseAtEnd finished(clock_for(filter, FilterClock::finished));
  discard_item.call(filter, item);
}

// The library frees it unseen.
void destroy_in_order(void* filter) {
  events::acquire(clock_for(filter, FilterClock::finished));
  destroy_filter.call(filter);
  events::forget(range_of(filter, sizeof(Filter)));
}

void* create_in_order(void* leaf) {
  void* const filter = create_filter.call(leaf);
  apply_filter.replace(filter, apply_in_order);
  discard_item.replace(filter, discard_in_order);
  destroy_filter.replace(filter, destroy_in_order);
  events::release(clock_for(filter, FilterClock::created));
  return filter;
}

void watch_leaves(const FilterTree& tree) {  // NOLINT(misc-no-recursion): as the library does.
  if (tree.left == nullptr || tree.right == nullptr) {
    return create_filter.replace(&tree, create_in_order);
  }
  watch_leaves(*tree.left);
  watch_leaves(*tree.right);
}

}  // namespace

HEDDLE_REPLACE_TBB("17parallel_pipelineERNS0_2d118task_group_contextEmRKNS2_11filter_nodeE", void,
                   parallel_pipeline, void* group, std::size_t tokens, const FilterTree* filters) {
  watch_leaves(*filters);
  real::parallel_pipeline(group, tokens, filters);
}

// ---- The rest -----------------------------------------------------------------------------------

namespace {

constexpr auto sonames = std::to_array<std::string_view>({tbb, tbb_allocator});

// These locks are not templates.
constexpr auto opaque_parts =
    std::to_array<std::string_view>({"queuing_rw_mutex", "rtm_mutex", "rtm_rw_mutex"});

bool is_opaque(std::string_view /*soname*/, std::string_view function) {
  return std::ranges::any_of(opaque_parts,
                             [=](std::string_view part) { return base::contains(function, part); });
}

}  // namespace

// The order of its own work, such as the reuse of its memory, is not described.
HEDDLE_MODEL(.libraries = sonames, .is_opaque = is_opaque, .checks_accesses = false);

}  // namespace heddle::runtime
