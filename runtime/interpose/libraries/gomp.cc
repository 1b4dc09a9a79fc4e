// GCC's OpenMP runtime, as code that GCC has compiled calls it: parallel regions, barriers and
// tasks. gomp_locks.cc has its locks.
//
// The compiler turns the body of each construct into a function. This passes the library a function
// of its own instead, with a record that leads to the real one.
#include "runtime/interpose/libraries/gomp.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>
#include <utility>

#include "base/hash.h"
#include "runtime/events/order.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/prebuilt/modelling.h"

namespace heddle::runtime {
namespace {

using Body = void(void* data);

// Its characters are clocks. It lives on the stack of the thread that began it.
struct Region {
  void* reductions;  // The library looks for them in the first word of a body's data.
  Body* body;
  void* data;
  char start = 0;
  char ordered = 0;
  // A thread can reach the next barrier before another has left this one, so they take turns.
  std::array<char, 2> barriers{};
};

// A value that no other task or group has. It leads nowhere.
using Name = const void*;

Name new_name() {
  static constinit thread_local std::uint64_t count = 0;
  return pointer_to(Address{base::mix(raw(address_of(&count)), ++count)});
}

// What a thread knows of the implicit or explicit task that it is running.
struct Context {
  Region* region = nullptr;
  unsigned barriers_passed = 0;
  Name task = nullptr;  // Null until a thread that is in no region needs it.
  const char* inherited_group = nullptr;
  std::uintptr_t own_groups = 0;  // How many the task has begun and not ended.

  [[nodiscard]] const char* next_barrier() const {
    return region != nullptr ? &region->barriers[barriers_passed % 2] : clock_for(this);
  }
  [[nodiscard]] const char* children() const { return clock_for(task); }
  [[nodiscard]] const char* group() const {
    return own_groups != 0 ? clock_for(task, pointer_to(Address{own_groups})) : inherited_group;
  }
};

constinit thread_local Context running;

void name_running_task() {
  if (running.task == nullptr) running.task = new_name();
}

void run_body(const Context& context, Body* body, void* data) {
  const Context interrupted = std::exchange(running, context);
  {
    const InLibrary crossing(pc_of(reinterpret_cast<void*>(body)));
    body(data);
  }
  events::release(running.next_barrier());
  running = interrupted;
}

// Nothing tells which task an event belongs to, so whoever waits for any comes after all of them.
constinit char fulfilled_events;
constinit std::atomic<bool> has_fulfilled_events = false;

void after_waiting_for(const char* clock) {
  events::acquire(clock);
  if (has_fulfilled_events) events::acquire(&fulfilled_events);
}

// ---- Parallel regions ---------------------------------------------------------------------------

void run_region(void* record) {
  auto* const region = static_cast<Region*>(record);
  const ModelledCallback modelled;
  events::acquire(&region->start);
  run_body({.region = region, .task = new_name()}, region->body, region->data);
}

template <class Begin>
auto in_parallel(Region region, Begin begin) {
  events::release(&region.start);
  const auto result = begin(run_region, &region);
  for (const char& barrier : region.barriers) after_waiting_for(&barrier);
  for (const char* clock :
       {&region.start, &region.ordered, &region.barriers.front(), &region.barriers.back()}) {
    events::forget_clock(clock);
  }
  return result;
}

}  // namespace

// Each takes up to six more integers.
#define HEDDLE_REPLACE_PARALLEL(name)                                                          \
  HEDDLE_REPLACE(gomp, void, name, Body* body, void* data, long threads, long start, long end, \
                 long step, long chunk, long flags) {                                          \
    in_parallel({.reductions = nullptr, .body = body, .data = data},                           \
                [=](Body* run, void* record) {                                                 \
                  return real::name(run, record, threads, start, end, step, chunk, flags), 0;  \
                });                                                                            \
  }                                                                                            \
  static_assert(true)

HEDDLE_REPLACE_PARALLEL(GOMP_parallel);
HEDDLE_REPLACE_PARALLEL(GOMP_parallel_sections);
HEDDLE_REPLACE_PARALLEL(GOMP_parallel_loop_static);
HEDDLE_REPLACE_PARALLEL(GOMP_parallel_loop_dynamic);
HEDDLE_REPLACE_PARALLEL(GOMP_parallel_loop_guided);
HEDDLE_REPLACE_PARALLEL(GOMP_parallel_loop_runtime);
HEDDLE_REPLACE_PARALLEL(GOMP_parallel_loop_nonmonotonic_dynamic);
HEDDLE_REPLACE_PARALLEL(GOMP_parallel_loop_nonmonotonic_guided);
HEDDLE_REPLACE_PARALLEL(GOMP_parallel_loop_nonmonotonic_runtime);
HEDDLE_REPLACE_PARALLEL(GOMP_parallel_loop_maybe_nonmonotonic_runtime);

HEDDLE_REPLACE(gomp, unsigned, GOMP_parallel_reductions, Body* body, void** data, unsigned threads,
               unsigned flags) {
  return in_parallel({.reductions = *data, .body = body, .data = static_cast<void*>(data)},
                     [=](Body* run, void* record) {
                       return real::GOMP_parallel_reductions(run, static_cast<void**>(record),
                                                             threads, flags);
                     });
}

// ---- Barriers -----------------------------------------------------------------------------------

static void leave_barrier() {
  after_waiting_for(running.next_barrier());
  running.barriers_passed++;
}

// Those that can be cancelled return whether they were.
#define HEDDLE_REPLACE_BARRIER(name)         \
  HEDDLE_REPLACE(gomp, bool, name) {         \
    events::release(running.next_barrier()); \
    const bool is_cancelled = real::name();  \
    leave_barrier();                         \
    return is_cancelled;                     \
  }                                          \
  static_assert(true)

HEDDLE_REPLACE_BARRIER(GOMP_barrier);
HEDDLE_REPLACE_BARRIER(GOMP_barrier_cancel);
HEDDLE_REPLACE_BARRIER(GOMP_loop_end);
HEDDLE_REPLACE_BARRIER(GOMP_loop_end_cancel);
HEDDLE_REPLACE_BARRIER(GOMP_sections_end);
HEDDLE_REPLACE_BARRIER(GOMP_sections_end_cancel);

HEDDLE_REPLACE(gomp, void, GOMP_workshare_task_reduction_unregister, bool is_cancelled) {
  events::release(running.next_barrier());
  real::GOMP_workshare_task_reduction_unregister(is_cancelled);
  if (!is_cancelled) leave_barrier();
}

// The thread that gets null runs the construct, and meets the others when it ends.
HEDDLE_REPLACE(gomp, void*, GOMP_single_copy_start) {
  events::release(running.next_barrier());
  void* const copied = real::GOMP_single_copy_start();
  if (copied != nullptr) leave_barrier();
  return copied;
}

HEDDLE_REPLACE(gomp, void, GOMP_single_copy_end, void* copied) {
  events::release(running.next_barrier());
  real::GOMP_single_copy_end(copied);
  leave_barrier();
}

// ---- Ordered loops ------------------------------------------------------------------------------

HEDDLE_REPLACE(gomp, void, GOMP_ordered_start) {
  real::GOMP_ordered_start();
  if (running.region != nullptr) events::acquire(&running.region->ordered);
}

HEDDLE_REPLACE(gomp, void, GOMP_ordered_end) {
  if (running.region != nullptr) events::release(&running.region->ordered);
  real::GOMP_ordered_end();
}

// An iteration has a number for each of the nested loops. Only the outermost tells clocks apart.
static const char* clock_of_iteration(std::uintptr_t outermost) {
  return clock_for(running.region, pointer_to(Address{outermost}));
}

// The arguments that do not fit in registers, of which a call uses as many as it has loops.
struct InnerLoops {
  std::array<long, 16> iterations;
};

#define HEDDLE_REPLACE_DOACROSS(post, wait)                                                    \
  HEDDLE_REPLACE(gomp, void, post, const std::uintptr_t* iterations) {                         \
    events::release(clock_of_iteration(*iterations));                                          \
    real::post(iterations);                                                                    \
  }                                                                                            \
  HEDDLE_REPLACE(gomp, void, wait, std::uintptr_t first, long second, long third, long fourth, \
                 long fifth, long sixth, InnerLoops rest) {                                    \
    real::wait(first, second, third, fourth, fifth, sixth, rest);                              \
    events::acquire(clock_of_iteration(first));                                                \
  }                                                                                            \
  static_assert(true)

HEDDLE_REPLACE_DOACROSS(GOMP_doacross_post, GOMP_doacross_wait);
HEDDLE_REPLACE_DOACROSS(GOMP_doacross_ull_post, GOMP_doacross_ull_wait);

// ---- Tasks --------------------------------------------------------------------------------------

namespace {

using Copy = void(void* to, void* from);

constexpr unsigned has_dependences = 1 << 3;
constexpr unsigned has_no_group = 1 << 11;
constexpr unsigned has_reductions = 1 << 12;
constexpr unsigned is_detached = 1 << 13;

// A depend clause. Tasks that write the address wait for all earlier ones, and others for those.
struct Dependence {
  const char* readers;
  const char* writers;
  bool writes;

  Dependence(const void* address, bool is_written)
      : readers(clock_for(running.task, address)),
        writers(clock_for(address, running.task)),
        writes(is_written) {}

  void acquire() const {
    after_waiting_for(writers);
    if (writes) after_waiting_for(readers);
  }
  void release() const { events::release(writes ? writers : readers); }
};

// The compiler's list has a short and a long header. The addresses that are written come first,
// then those that are read, and then objects that hold an address and its kind.
class DependList {
 public:
  explicit DependList(const std::uintptr_t* words) {
    if (words == nullptr) return;
    const bool is_short = words[0] != 0;
    items_ = {words + (is_short ? 2 : 5), words[is_short ? 0 : 1]};
    written_ = is_short ? words[1] : words[2] + words[3];
    plain_ = is_short ? items_.size() : written_ + words[4];
  }

  [[nodiscard]] std::size_t size() const { return items_.size(); }

  [[nodiscard]] Dependence operator[](std::size_t index) const {
    constexpr std::uintptr_t kind_in = 1;
    const void* const item = pointer_to(Address{items_.data()[index]});
    if (index < plain_) return {item, index < written_};
    return {field_at<void*>(item, 0), field_at<std::uintptr_t>(item, sizeof(void*)) != kind_in};
  }

 private:
  std::span<const std::uintptr_t> items_;
  std::size_t written_ = 0;
  std::size_t plain_ = 0;
};

// The library copies this for each task. The dependences follow it, and then the program's data.
struct Task {
  // The library expects the program's data here. It writes a loop's bounds or a detached task's
  // event into the first words, and reads a loop's reductions from the third.
  std::array<void*, 3> words{};
  std::size_t written_words = 0;
  Body* body = nullptr;
  Copy* copy = nullptr;
  void* original = nullptr;
  Context parent;
  const char* start = nullptr;
  std::size_t dependence_count = 0;
  std::size_t data_offset = 0;

  std::span<Dependence> dependences() {
    return {reinterpret_cast<Dependence*>(this + 1), dependence_count};
  }
  void* data() { return pointer_to(address_of(this) + data_offset); }
};

void run_task(void* record) {
  Task& task = *static_cast<Task*>(record);
  const ModelledCallback modelled;
  events::acquire(task.start);
  for (const Dependence& each : task.dependences()) each.acquire();
  std::copy_n(task.words.begin(), task.written_words, static_cast<void**>(task.data()));
  const char* const group = task.parent.group();
  run_body({.region = task.parent.region,
            .barriers_passed = task.parent.barriers_passed,
            .task = new_name(),
            .inherited_group = group},
           task.body, task.data());
  for (const Dependence& each : task.dependences()) each.release();
  events::release(task.parent.children());
  if (group != nullptr) events::release(group);
}

void copy_task(void* to, void* from) {
  Task& task = *static_cast<Task*>(from);
  std::memcpy(to, from, task.data_offset);
  if (task.written_words == 1) *static_cast<void**>(task.original) = task.words[0];
  task.copy(static_cast<Task*>(to)->data(), task.original);
  events::release(task.start);
}

// `create` passes the first five arguments on to the library.
template <class Create>
void create_tasks(Task header, std::size_t size, std::size_t alignment, const DependList& depends,
                  Create create) {
  alignment = std::max(alignment, alignof(Task));
  name_running_task();
  header.parent = running;
  header.start = clock_for(new_name());
  header.dependence_count = depends.size();
  header.data_offset = round_up(sizeof(Task) + (depends.size() * sizeof(Dependence)), alignment);
  const std::size_t copied = header.copy == nullptr ? size : 0;
  void* const space = __builtin_alloca(header.data_offset + copied + alignment);
  Task& task = *pointer_to<Task>(round_up(address_of(space), alignment)) = header;
  for (std::size_t index = 0; index < depends.size(); index++) {
    task.dependences().data()[index] = depends[index];
  }
  std::memcpy(task.data(), task.original, copied);
  events::release(task.start);
  create(run_task, &task, task.copy != nullptr ? copy_task : nullptr, task.data_offset + size,
         alignment);
}

void begin_group() {
  name_running_task();
  running.own_groups++;
}

void end_group() {
  after_waiting_for(running.group());
  running.own_groups--;
}

}  // namespace

HEDDLE_REPLACE(gomp, void, GOMP_task, Body* body, void* data, Copy* copy, std::size_t size,
               std::size_t alignment, bool may_defer, unsigned flags, const std::uintptr_t* depends,
               int priority, void* event) {
  const bool gets_event = (flags & is_detached) != 0 && data != nullptr;
  create_tasks(
      {.written_words = gets_event ? 1U : 0U, .body = body, .copy = copy, .original = data}, size,
      alignment, DependList((flags & has_dependences) != 0 ? depends : nullptr),
      [=](auto... first) {
        real::GOMP_task(first..., may_defer, flags, depends, priority, event);
      });
}

#define HEDDLE_REPLACE_TASKLOOP(name)                                                            \
  HEDDLE_REPLACE(gomp, void, name, Body* body, void* data, Copy* copy, std::size_t size,         \
                 std::size_t alignment, unsigned flags, long tasks, int priority, long start,    \
                 long end, long step) {                                                          \
    Task task{.written_words = 2, .body = body, .copy = copy, .original = data};                 \
    if ((flags & has_reductions) != 0) task.words[2] = field_at<void*>(data, 2 * sizeof(void*)); \
    if ((flags & has_no_group) == 0) begin_group();                                              \
    create_tasks(task, size, alignment, DependList(nullptr), [=](auto... first) {                \
      real::name(first..., flags, tasks, priority, start, end, step);                            \
    });                                                                                          \
    if ((flags & has_no_group) == 0) end_group();                                                \
  }                                                                                              \
  static_assert(true)

HEDDLE_REPLACE_TASKLOOP(GOMP_taskloop);
HEDDLE_REPLACE_TASKLOOP(GOMP_taskloop_ull);

HEDDLE_REPLACE(gomp, void, GOMP_taskwait) {
  real::GOMP_taskwait();
  after_waiting_for(running.children());
}

HEDDLE_REPLACE(gomp, void, GOMP_taskwait_depend, const std::uintptr_t* list) {
  real::GOMP_taskwait_depend(list);
  const DependList depends(list);
  for (std::size_t index = 0; index < depends.size(); index++) depends[index].acquire();
}

HEDDLE_REPLACE(gomp, void, GOMP_taskgroup_start) {
  begin_group();
  real::GOMP_taskgroup_start();
}

HEDDLE_REPLACE(gomp, void, GOMP_taskgroup_end) {
  real::GOMP_taskgroup_end();
  end_group();
}

HEDDLE_REPLACE(gomp, void, omp_fulfill_event, void* event) {
  has_fulfilled_events = true;
  events::release(&fulfilled_events);
  real::omp_fulfill_event(event);
}

// ---- The rest -----------------------------------------------------------------------------------

namespace {

constexpr auto sonames = std::to_array<std::string_view>({gomp});

// Offloading, the forms that GCC no longer emits or that are newer than those above, and Fortran's
// names for the locks.
constexpr auto opaque_prefixes =
    std::to_array<std::string_view>({"GOACC_", "GOMP_target", "GOMP_parallel", "GOMP_taskwait"});

bool is_opaque(std::string_view /*soname*/, std::string_view function) {
  const auto begins = [=](std::string_view prefix) { return function.starts_with(prefix); };
  return std::ranges::any_of(opaque_prefixes, begins) || function.ends_with("_lock_");
}

}  // namespace

// Only the order that OpenMP promises is described, and not that of the runtime's own work.
HEDDLE_MODEL(.libraries = sonames, .is_opaque = is_opaque, .checks_accesses = false);

}  // namespace heddle::runtime
