// What a condition wait does to its mutex, which libc unlocks and locks again out of sight.
#pragma once

#include <pthread.h>

#include "runtime/interpose/core/call.h"

namespace heddle::runtime {

void before_condition_wait(const Call& call, pthread_mutex_t* mutex);

// `error` is the result of the wait, which this returns unless shuffling has locked the mutex anew.
int after_condition_wait(const Call& call, pthread_mutex_t* mutex, int error);

}  // namespace heddle::runtime
