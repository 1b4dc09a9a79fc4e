// The functions of malloc's family on the heap of a race build. Each sets errno if it fails.
#pragma once

#include <cstddef>

#include "runtime/interpose/core/call.h"

namespace heddle::runtime {

void* allocate_zeroed_in_heap(const Call& call, std::size_t count, std::size_t size);
void* reallocate_in_heap(const Call& call, void* block, std::size_t size);
void* allocate_aligned_in_heap(const Call& call, std::size_t alignment, std::size_t size);

}  // namespace heddle::runtime
