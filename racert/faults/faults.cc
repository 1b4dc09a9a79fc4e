#include "racert/faults/faults.h"

#include "base/text.h"
#include "racert/faults/reporting.h"
#include "racert/report/reporter.h"
#include "racert/sites/sites.h"
#include "racert/state/registry.h"
#include "racert/state/thread_pool.h"

namespace heddle::racert {

TaskDescription describe_task(const Task* task) {
  const Entry entry;
  return entry ? task->identity->description : TaskDescription{};
}

base::StackId stack_at(Origin origin) {
  const Entry entry;
  return entry ? current_stack(entry.thread(), origin) : base::StackId::empty;
}

void report(Fault fault) {
  if (CallingProgram::is_under_way()) return;
  if (const Entry entry; entry && fault.address != Address{}) {
    describe_memory(fault.address, fault.memory);
  }
  const ReportersTurn turn;
  const Reporting reporting;
  report_fault(fault);
}

void report_if_leaked(const TaskDescription& thread) {
  if (!thread.finished) return;
  base::Text caption;
  caption.append("Thread ", static_cast<std::uint64_t>(thread.id), " started");
  const FaultStack creation{
      .caption = caption.view(), .stack = thread.created_at, .task = {.id = thread.creator}};
  report({.kind = FaultKind::thread_leak,
          .description = "a thread has finished, and was neither joined nor detached",
          .stacks = {&creation, 1}});
}

void warn(std::string_view line) {
  const ReportersTurn turn;
  print_line(line);
}

bool may_wait_for_engine(int thread_id) {
  for (Thread* thread = first_thread(); thread != nullptr; thread = thread->next) {
    if (std::atomic_ref(thread->kernel_id) == thread_id && thread->activity != Activity::idle)
      return true;
  }
  return Reporting::is_under_way();
}

}  // namespace heddle::racert
