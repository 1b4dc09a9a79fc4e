#pragma once

#include "runtime/events/observers.h"

namespace heddle::runtime::events {

// ThreadSanitizer as the goroutine runtime's race engine, through its interface for fibers.
extern constinit const RaceEngine thread_sanitizer;

}  // namespace heddle::runtime::events
