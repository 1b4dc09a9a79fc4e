// The pool of Thread objects.
//
// A Thread is either in use or in the pool, and moves between the two under the pool's lock. The
// list of all Threads only grows, at its head, and each is complete before it is linked in, so it
// can be walked without the lock.
#pragma once

#include <cstdint>

#include "racert/state/thread.h"

namespace heddle::racert {

// Every Thread ever made, linked by `next`. Needs no lock.
Thread* first_thread();

// These need an Entry or a stopped world.
Thread& take_thread();
void give_back_thread(Thread& thread);

// After tasks' stamps have changed in a stopped world.
void publish_all_keys();

}  // namespace heddle::racert
