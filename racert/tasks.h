// Tasks: the threads, fibers and goroutines between which races occur.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/address.h"
#include "racert/origin.h"

namespace heddle::racert {

struct Task;

// Tasks are numbered in the order of their creation. `forgotten` stands for one that finished so
// long ago that only its accesses are still known.
enum class TaskId : std::uint64_t { main = 0, forgotten = ~std::uint64_t{0} };
enum class TaskKind : std::uint8_t { thread, fiber, goroutine };

// Everything that the running task has done happens before the new task starts. `stack_size` bounds
// the depth of its calls. The caller owns the result, until join_task() or detach_task().
Task* create_task(TaskKind kind, std::size_t stack_size, Origin origin);

// A goroutine has no frames of its own, and `stack_size` does not apply. Before it first runs, its
// runtime lends it writable memory: frame_bytes_per_stack_byte times the size of its stack. Use
// begins at the low end, so memory just above the stack's top shares a page with it.
inline constexpr double frame_bytes_per_stack_byte = 1.5;
void lend_frames(Task* task, AddressRange memory, AddressRange stack);

// The first call on a new thread.
void start_thread(Task* task);

// The running task's stack and thread-local storage, for reports. Call forget() on memory that an
// earlier thread may have used.
void describe_stack(AddressRange stack, AddressRange thread_locals);

// The calling thread is about to end. It is still checked, more slowly, until it does.
void finish_thread();

// Everything that `task` did happens before what the running task does next. Its thread has ended.
void join_task(Task* task);

// Gives up `task` without any order: a thread that is detached, or a fiber or goroutine that will
// not run again.
void detach_task(Task* task);

// Gives up the task of a thread that could not be started.
void cancel_task(Task* task);

Task* current_task();
TaskId id_of(const Task* task);

// Makes `task` the calling thread's running task. This orders nothing.
void switch_to_task(Task* task);

void name_task(Task* task, std::string_view name);

// The running task's accesses, or its acquires and releases, go unobserved between these calls.
// They nest.
void begin_ignoring_accesses();
void end_ignoring_accesses();
void begin_ignoring_synchronization();
void end_ignoring_synchronization();

}  // namespace heddle::racert
