#pragma once

#include <cstdint>

namespace heddle::runtime {

// Registers the fork handlers, unless that is done.
void watch_forks();

// Whether clone with these flags gives a copy of the process, with the same thread-local storage.
bool is_fork(std::uint64_t flags);

// These surround a fork that runs no handlers. They nest, since a program may put the sanitizers'
// hooks around syscall().
void before_raw_fork();
void after_raw_fork(bool is_child);

}  // namespace heddle::runtime
