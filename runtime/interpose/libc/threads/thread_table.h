// The threads that may still be joined or detached, by handle.
#pragma once

#include <pthread.h>

#include <atomic>
#include "runtime/events/observers.h"

namespace heddle::runtime {

struct Thread;

// The creator and the new thread each announce the result once, in either order, before they let
// anyone see the handle. The creator abandons it instead if the thread could not be started.
Thread* new_thread(events::Task* task, bool is_detached);
void announce_created(Thread* thread, const pthread_t* handle);
void announce_started(Thread* thread);
void abandon_thread(Thread* thread);

// Look a thread up before it is joined or detached: afterwards its handle may be another's. The
// result is null for a thread that libc started, and the calls below accept that.
Thread* begin_claiming(pthread_t handle);
void give_up_claiming(pthread_t handle);
void note_joined(Thread* thread);
void note_detached(Thread* thread);

void name_thread(pthread_t handle, const char* name);

// By pthread_exit, which leaves the other threads to end the process, with nobody to join them.
inline constinit std::atomic<bool> has_main_thread_ended = false;

// At exit: those that have finished, and that nobody has joined or detached.
void report_leaked_threads();

}  // namespace heddle::runtime
