// The epoll instance.
#pragma once

#include <heddle/detail/abi.h>

namespace heddle::goroutines {

// Edge-triggered, in both directions. Returns an error number, or 0.
int watch_file(int file, detail::Descriptor& descriptor);
void unwatch_file(int file);

}  // namespace heddle::goroutines
