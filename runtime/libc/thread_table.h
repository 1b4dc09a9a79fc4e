// The threads that may still be joined or detached, by handle.
#pragma once

#include <pthread.h>

#include "runtime/events.h"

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
Thread* find_thread(pthread_t handle);
void note_joined(Thread* thread);
void note_detached(Thread* thread);

void name_thread(pthread_t handle, const char* name);

}  // namespace heddle::runtime
