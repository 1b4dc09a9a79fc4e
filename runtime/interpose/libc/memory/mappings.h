// The events of mapping and unmapping, which syscall() can cause too.
#pragma once

#include <cstddef>

#include "runtime/interpose/core/call.h"

namespace heddle::runtime {

// Ends the process if the mapping would replace the observers' memory. Otherwise returns the
// address to ask for.
void* before_map(const Call& call, void* wanted, std::size_t size, int flags);
void* after_map(const Call& call, void* mapping, std::size_t size);
void before_unmap(const Call& call, void* mapping, std::size_t size);

}  // namespace heddle::runtime
