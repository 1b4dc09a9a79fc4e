// The life of the process.
#pragma once

namespace heddle::runtime {

// The stack as the kernel left it: the count of arguments, the arguments, the environment.
[[gnu::visibility("default")]] extern void* initial_stack asm("__libc_stack_end");

// Starts the runtime, unless it has started. It runs as early as it can, but earlier code
// may already create a thread or install a handler.
void start_runtime();

// Set in a preloaded runtime if the program has one of its own.
extern constinit bool is_standing_aside;

// How many forks lie between the start of the program and this process.
extern constinit unsigned fork_depth;

// Whether this is the child of a vfork, which must leave the parent's tables and report alone.
bool is_borrowing_memory();

// The status with which to leave now, after the profiles and the count of races are written.
int final_status(int status);

}  // namespace heddle::runtime
