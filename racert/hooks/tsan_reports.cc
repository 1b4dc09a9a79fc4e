// The questions that __tsan_on_report() or a debugger may ask of the report that is being made, or
// of an address.
#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "base/stack_table.h"
#include "racert/faults/reporting.h"
#include "racert/hooks/hooks.h"
#include "racert/lifecycle/callbacks.h"
#include "racert/report/reporter.h"
#include "racert/state/registry.h"

namespace heddle::racert {
namespace {

// At most two tasks make a race, and a cycle of locks shows 32 stacks.
template <class T>
struct List {
  std::array<T, 32> items{};
  std::size_t size = 0;

  void add(const T& item, auto key) {
    const auto known = std::span(items).first(size);
    if (size < items.size() && std::ranges::count(known, item.*key, key) == 0) items[size++] = item;
  }
};

const CurrentReport& opened(void* report) { return *static_cast<const CurrentReport*>(report); }

std::span<const FaultStack> stacks_of(const CurrentReport& report) {
  return report.fault != nullptr ? report.fault->stacks : std::span<const FaultStack>();
}

List<TaskDescription> tasks_of(const CurrentReport& report) {
  List<TaskDescription> tasks;
  for (const FaultStack& part : stacks_of(report)) tasks.add(part.task, &TaskDescription::id);
  if (report.race == nullptr) return tasks;
  tasks.add(report.race->current.task, &TaskDescription::id);
  tasks.add(report.race->previous.task, &TaskDescription::id);
  return tasks;
}

List<LockDescription> locks_of(const CurrentReport& report) {
  List<LockDescription> locks;
  for (const FaultStack& part : stacks_of(report)) {
    if (part.subject == Address{}) continue;
    locks.add({.address = part.subject, .locked_at = part.stack}, &LockDescription::address);
  }
  if (report.race == nullptr) return locks;
  for (const AccessDescription* access : {&report.race->current, &report.race->previous}) {
    for (const LockDescription& lock : std::span(access->locks).first(access->lock_count)) {
      locks.add(lock, &LockDescription::address);
    }
  }
  return locks;
}

Address address_in(const CurrentReport& report) {
  return report.race != nullptr ? report.race->bytes.begin : report.fault->address;
}

// ThreadSanitizer's names.
const char* description_of(const CurrentReport& report) {
  if (report.race != nullptr)
    return report.race->use_after_free ? "heap-use-after-free" : "data-race";
  return names_of(report.fault->kind).id.data();
}

const char* name_of(MemoryDescription::Kind kind) {
  constexpr std::array names{"global", "heap", "heap", "stack", "tls", "fd"};
  return names[static_cast<std::size_t>(kind)];
}

// The rest of the buffer becomes null.
int copy_stack(base::StackId stack, void** trace, std::size_t room) {
  std::array<Pc, base::most_frames> buffer;
  const std::span<const Pc> frames = base::stack_table().frames(stack, buffer);
  for (std::size_t index = 0; index < room; index++) {
    trace[index] = index < frames.size() ? pointer_to(Address{raw(frames[index])}) : nullptr;
  }
  return 1;
}

MemoryDescription memory_at(const void* address) {
  MemoryDescription memory;
  if (const Entry entry; entry) describe_memory(address_of(address), memory);
  return memory;
}

int number_of(TaskId task) { return static_cast<int>(task); }

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void* __tsan_get_current_report() { return current_report(); }

int __tsan_get_report_data(void* report, const char** description, int* count, int* stack_count,
                           int* mop_count, int* loc_count, int* mutex_count, int* thread_count,
                           int* unique_tid_count, void** sleep_trace, unsigned long trace_size) {
  const CurrentReport& current = opened(report);
  *description = description_of(current);
  *count = 0;
  *stack_count = static_cast<int>(stacks_of(current).size());
  *mop_count = current.race != nullptr ? 2 : 0;
  *loc_count = address_in(current) != Address{} ? 1 : 0;
  *mutex_count = static_cast<int>(locks_of(current).size);
  *thread_count = static_cast<int>(tasks_of(current).size);
  *unique_tid_count = current.race != nullptr ? 0 : *thread_count;
  return copy_stack(base::StackId::empty, sleep_trace, trace_size);
}

int __tsan_get_report_stack(void* report, unsigned long index, void** trace,
                            unsigned long trace_size) {
  const std::span<const FaultStack> stacks = stacks_of(opened(report));
  return index < stacks.size() ? copy_stack(stacks[index].stack, trace, trace_size) : 0;
}

int __tsan_get_report_mop(void* report, unsigned long index, int* tid, void** address, int* size,
                          int* is_write, int* is_atomic, void** trace, unsigned long trace_size) {
  using enum AccessKind;
  const Race* const race = opened(report).race;
  if (race == nullptr || index > 1) return 0;
  const AccessDescription& access = index == 0 ? race->current : race->previous;
  *tid = number_of(access.task.id);
  *address = pointer_to(race->bytes.begin);
  *size = static_cast<int>(race->bytes.size);
  *is_write =
      access.kind == read || access.kind == atomic_read || access.kind == volatile_read ? 0 : 1;
  *is_atomic = access.kind == atomic_read || access.kind == atomic_write ? 1 : 0;
  return copy_stack(access.stack, trace, trace_size);
}

int __tsan_get_report_loc(void* report, unsigned long index, const char** type, void** address,
                          void** start, unsigned long* size, int* tid, int* descriptor,
                          int* suppressable, void** trace, unsigned long trace_size) {
  const CurrentReport& current = opened(report);
  if (index > 0 || address_in(current) == Address{}) return 0;
  const MemoryDescription& memory =
      current.race != nullptr ? current.race->memory : current.fault->memory;
  const bool is_global = memory.kind == MemoryDescription::Kind::unknown;
  *type = name_of(memory.kind);
  *address = is_global ? pointer_to(address_in(current)) : nullptr;
  *start = pointer_to(memory.block.begin);
  *size = memory.block.size;
  *tid = number_of(memory.task);
  *descriptor = memory.descriptor;
  *suppressable = is_global ? 1 : 0;
  return copy_stack(memory.allocated_at, trace, trace_size);
}

int __tsan_get_report_mutex(void* report, unsigned long index, std::uint64_t* id, void** address,
                            int* destroyed, void** trace, unsigned long trace_size) {
  const List<LockDescription> locks = locks_of(opened(report));
  if (index >= locks.size) return 0;
  *id = index;
  *address = pointer_to(locks.items[index].address);
  *destroyed = 0;
  return copy_stack(locks.items[index].locked_at, trace, trace_size);
}

int __tsan_get_report_thread(void* report, unsigned long index, int* tid, std::uint64_t* os_id,
                             int* running, const char** name, int* parent_tid, void** trace,
                             unsigned long trace_size) {
  // The names outlive this call. Only one thread at a time has a report.
  static constinit List<TaskDescription> tasks;
  tasks = tasks_of(opened(report));
  if (index >= tasks.size) return 0;
  const TaskDescription& task = tasks.items[index];
  *tid = number_of(task.id);
  *os_id = 0;
  *running = task.finished ? 0 : 1;
  *name = task.name[0] != '\0' ? task.name.data() : nullptr;
  *parent_tid = number_of(task.creator);
  return copy_stack(task.created_at, trace, trace_size);
}

int __tsan_get_report_unique_tid(void* report, unsigned long index, int* tid) {
  const List<TaskDescription> tasks = tasks_of(opened(report));
  if (index >= tasks.size) return 0;
  *tid = number_of(tasks.items[index].id);
  return 1;
}

const char* __tsan_locate_address(void* address, char* name, std::size_t room, void** start,
                                  std::size_t* size) {
  const MemoryDescription memory = memory_at(address);
  AddressRange extent = memory.block;
  std::string_view variable;
  if (memory.kind == MemoryDescription::Kind::unknown) {
    const ReportersTurn turn;
    if (const Global global = global_at(address_of(address)); global.symbol != nullptr) {
      variable = global.symbol->name;
      extent = {.begin = global.module->bias + global.symbol->start, .size = global.symbol->size};
    }
  }
  copy_out(variable, name, room);
  if (start != nullptr) *start = pointer_to(extent.begin);
  if (size != nullptr) *size = extent.size;
  return name_of(memory.kind);
}

// Returns the number of frames.
int __tsan_get_alloc_stack(void* address, void** trace, std::size_t room, int* tid,
                           std::uint64_t* os_id) {
  const MemoryDescription memory = memory_at(address);
  if (memory.kind != MemoryDescription::Kind::heap) return 0;
  *tid = number_of(memory.task);
  *os_id = 0;
  copy_stack(memory.allocated_at, trace, room);
  return static_cast<int>(std::find(trace, trace + room, nullptr) - trace);
}

}  // extern "C"
#pragma GCC visibility pop

}  // namespace heddle::racert
