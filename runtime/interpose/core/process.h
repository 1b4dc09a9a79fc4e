// What every interceptor may know of the process.
#pragma once

namespace heddle::runtime {

// The stack as the kernel left it: the count of arguments, the arguments, the environment.
[[gnu::visibility("default")]] extern void* initial_stack asm("__libc_stack_end");

// Starts the runtime, unless it has started. It runs as early as it can, but earlier code may
// already create a thread or install a handler, so those interceptors call it too. It starts all of
// them, which makes it the one function here that a later folder, start/, defines.
void start_runtime();

// False if the process has been noted already.
bool note_process();

// In the child of a fork.
void note_fork();

// How many forks lie between the start of the program and this process.
extern constinit unsigned fork_depth;

// Whether this is the child of a vfork, which must leave the parent's tables and report alone.
bool is_borrowing_memory();

}  // namespace heddle::runtime
