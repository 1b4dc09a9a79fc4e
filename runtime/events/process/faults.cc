#include "runtime/events/process/faults.h"

#include <algorithm>
#include <string_view>

#include "base/stack_table.h"
#include "runtime/events/process/critical_section.h"

namespace heddle::runtime::events {
namespace {

void report_in_handler(std::string_view description, std::string_view caption,
                       base::StackId stack) {
  const racert::FaultStack part{
      .caption = caption, .stack = stack, .task = racert::describe_task(racert::current_task())};
  racert::report({.kind = racert::FaultKind::signal_unsafe_call,
                  .description = description,
                  .stacks = {&part, 1}});
}

}  // namespace

bool are_holders_known(const volatile void* lock) {
  return racert::are_holders_known(address_of(lock));
}

bool is_on_fiber() {
  return racert::describe_task(racert::current_task()).kind == racert::TaskKind::fiber;
}

bool is_held_by_running_task(const volatile void* lock) {
  return racert::find_held_lock(address_of(lock)).has_value();
}

bool are_handlers_checked() { return racert::wanted_faults.report_signal_unsafe; }

void handler_used_heap(Origin origin) {
  report_in_handler("a signal handler allocates or frees memory", "Heap used",
                    racert::stack_at(origin));
}

void handler_changed_errno(Pc handler) {
  base::StackId stack{};
  {
    const CriticalSection critical;
    // One past its start reads as a return address within it.
    stack = base::stack_table().extend(stack, Pc{raw(handler) + 1});
  }
  report_in_handler("a signal handler returns with errno changed", "Handler run", stack);
}

bool are_thread_leaks_checked() { return racert::wanted_faults.report_thread_leaks; }

void UnclaimedThreads::report() {
  std::ranges::sort(tasks_, {}, &racert::TaskDescription::id);
  for (const racert::TaskDescription& task : tasks_) racert::report_if_leaked(task);
  const CriticalSection critical;
  tasks_.release();
}

}  // namespace heddle::runtime::events
