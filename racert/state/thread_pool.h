// The pool of Thread objects.
#pragma once

#include <cstdint>

#include "racert/state/thread.h"

namespace heddle::racert {

// Every Thread ever made, linked by `next`. Needs no lock.
Thread* first_thread();
Thread& thread_with_index(std::uint32_t index);

// These need an Entry or a stopped world.
Thread& take_thread();
void give_back_thread(Thread& thread);

// After tasks' stamps have changed in a stopped world.
void publish_all_keys();

}  // namespace heddle::racert
