// Giving up a thread's Thread and Task. Everything here needs an Entry, or a stopped world.
//
// A thread can run the program's code until its very end, so nothing of it is given up before the
// kernel says that it is gone: its joiner knows that, and for the others a later creator asks.
//
// A thread's task starts with two references. Its creator's goes with a join, a detach or a cancel,
// and is missing only for a thread that libc started by itself. The thread's own goes when it is
// reaped: its Thread returns to the pool, and `own_thread` is cleared so that nobody reaps it
// again. Whoever drops the last destroys the task. All of this happens under one lock. A creator
// reaps only a thread that has no other reference, so never one whose joiner is still reading its
// clock. If the kernel has given the number of a thread to a new one, the old one merely waits
// longer.
#pragma once

#include "racert/state/thread.h"

namespace heddle::racert {

// The calling thread is about to end.
void note_ending(Thread& thread);

// These drop the creator's reference. The second is for a thread that has ended or never started.
void let_go_of_thread(Thread& thread, Task& task);
void let_go_of_ended_thread(Thread& thread, Task& task);

// Asks the kernel about a few of the threads that are ending.
void reap_detached_threads(Thread& thread);

void drop_other_threads_after_fork();

}  // namespace heddle::racert
