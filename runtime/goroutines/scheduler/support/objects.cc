#include "runtime/goroutines/scheduler/support/objects.h"

#include <cstdlib>

#include "base/fatal.h"
#include "runtime/events/accesses.h"

namespace heddle::goroutines {

void* try_allocate_for_program(std::size_t size, std::size_t alignment) {
  const events::Unchecked unchecked;
  if (alignment <= alignof(std::max_align_t)) return std::malloc(size);
  return std::aligned_alloc(alignment, round_up(size, alignment));
}

void* allocate_for_program(std::size_t size, std::size_t alignment) {
  void* memory = try_allocate_for_program(size, alignment);
  if (memory == nullptr) base::fatal("out of memory: cannot allocate ", size, " bytes.");
  return memory;
}

void free_for_program(void* memory) {
  const events::Unchecked unchecked;
  std::free(memory);
}

}  // namespace heddle::goroutines
