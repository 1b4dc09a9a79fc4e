#include "racert/faults/ignoring.h"

#include <string_view>
#include <utility>

#include "racert/faults/faults.h"
#include "racert/state/thread.h"

namespace heddle::racert {
namespace {

void report_unbalanced(std::string_view description, std::string_view caption,
                       base::StackId stack) {
  const FaultStack part{.caption = caption, .stack = stack, .task = describe_task(current_task())};
  report({.kind = FaultKind::unbalanced_ignore, .description = description, .stacks = {&part, 1}});
}

}  // namespace

void open_annotation(Origin origin) {
  Task* const task = current_task();
  if (task != nullptr && task->open_annotations++ == 0)
    task->first_open_annotation = stack_at(origin);
}

bool close_annotation(Origin origin) {
  Task* const task = current_task();
  if (task == nullptr) return false;
  if (task->open_annotations > 0) return task->open_annotations--, true;
  report_unbalanced("ignoring ends without having begun", "Ended", stack_at(origin));
  return false;
}

void check_annotations_ended() {
  Task* const task = this_thread->task;
  if (task == nullptr || is_inside_engine() || std::exchange(task->open_annotations, 0) == 0)
    return;
  report_unbalanced("a thread ends while it ignores accesses or synchronization", "Begun",
                    task->first_open_annotation);
}

}  // namespace heddle::racert
