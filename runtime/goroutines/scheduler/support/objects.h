// The program's objects, while the runtime keeps them.
#pragma once

#include <heddle/detail/abi.h>

#include <cstddef>

namespace heddle::goroutines {

// Memory from the program's allocator, where a race engine watches the object in it. Neither call
// counts as an access. Both belong outside the runtime, since malloc may wait for a held thread.
void* try_allocate_for_program(std::size_t size, std::size_t alignment);
void* allocate_for_program(std::size_t size, std::size_t alignment);
void free_for_program(void* memory);

// Leaves `from` to be destroyed.
[[gnu::always_inline]] inline void move_object(const detail::Type& type, void* to, void* from) {
  if (type.move != nullptr) {
    type.move(to, from);
  } else if (type.size == 8) {
    __builtin_memcpy(to, from, 8);
  } else if (type.size == 4) {
    __builtin_memcpy(to, from, 4);
  } else {
    __builtin_memcpy(to, from, type.size);
  }
}

inline void destroy_object(const detail::Type& type, void* object) {
  if (type.destroy != nullptr) type.destroy(object);
}

}  // namespace heddle::goroutines
