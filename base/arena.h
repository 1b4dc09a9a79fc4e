// Heddle's own heap, apart from the program's. Usable inside malloc. It takes a lock, so a signal
// handler may use it only if the interrupted code cannot be inside it, and fork must not copy a
// thread that is.
//
// Blocks up to largest_pooled_size are never unmapped: a stale pointer to one may still be read.
//
// A pooled block is with its user, in one ArenaCache, or on the shared list of its size. A cache
// has one thread at a time, which its owner must ensure. The shared lists and the memory that has
// not been given out change only under the lock, which also orders a block's last use before its
// next. The holder takes no other lock, so the arena may be called under any.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <new>
#include <utility>

namespace heddle::base {

inline constexpr std::size_t largest_pooled_size = 1 << 16;

// Zeroed memory, aligned to 16 bytes, and to a cache line if `size` is a multiple of one.
void* allocate(std::size_t size);
void deallocate(void* block, std::size_t size);

template <class T, class... Arguments>
T* create(Arguments&&... arguments) {
  return new (allocate(sizeof(T))) T{std::forward<Arguments>(arguments)...};
}

template <class T>
void destroy(T* object) {
  object->~T();
  deallocate(object, sizeof(T));
}

struct FreeBlock {
  FreeBlock* next;
};

// A front for one thread's small blocks, which takes the arena's lock only once in many calls.
// Blocks from any cache and from allocate() may be mixed.
class ArenaCache {
 public:
  static constexpr std::size_t step = 16;
  static constexpr std::size_t largest_size = 1024;

  template <class T>
  T* create() {
    return new (take(sizeof(T))) T{};
  }

  template <class T>
  void destroy(T* object) {
    object->~T();
    give(object, sizeof(T));
  }

  // Not zeroed.
  void* take(std::size_t size) {
    List& list = list_for(size);
    if (list.head == nullptr) refill(list, size);
    list.length--;
    return std::exchange(list.head, list.head->next);
  }

  void give(void* block, std::size_t size) {
    List& list = list_for(size);
    list.head = new (block) FreeBlock{list.head};
    if (++list.length > 2 * batch) spill(list, size);
  }

 private:
  static constexpr std::size_t batch = 32;

  struct List {
    FreeBlock* head = nullptr;
    std::uint32_t length = 0;
    std::uint32_t last_refill = 0;
  };

  List& list_for(std::size_t size) { return lists_[(size - 1) / step]; }
  static void refill(List& list, std::size_t size);
  static void spill(List& list, std::size_t size);

  std::array<List, largest_size / step> lists_{};
};

}  // namespace heddle::base
