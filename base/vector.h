// A growable array in the arena, under the arena's rules.
#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>

#include "base/address.h"
#include "base/arena.h"
#include "base/cpu.h"

namespace heddle::base {

// Has no destructor, so that it can be a global: call release() to free its memory.
template <class T>
class Vector {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] T* begin() const { return items_; }
  [[nodiscard]] T* end() const { return items_ + size_; }
  [[nodiscard]] T& back() const { return items_[size_ - 1]; }
  T& operator[](std::size_t index) const { return items_[index]; }

  void push_back(T item) {
    if (size_ == capacity_) reserve(size_ + 1);
    items_[size_++] = item;
  }

  T pop_back() { return items_[--size_]; }

  void insert(const T* position, T item) {
    const std::size_t index = position - items_;
    push_back(item);
    std::copy_backward(begin() + index, end() - 1, end());
    items_[index] = item;
  }

  void erase(T* position) {
    std::copy(position + 1, end(), position);
    size_--;
  }

  void resize(std::size_t size) {
    reserve(size);
    if (size > size_) std::fill(end(), items_ + size, T{});
    size_ = size;
  }

  void clear() { size_ = 0; }

  void release() {
    deallocate(static_cast<void*>(items_), bytes_for(capacity_));
    *this = {};
  }

 private:
  // Whole cache lines, so that two threads' vectors never share one.
  static std::size_t bytes_for(std::size_t capacity) {
    return round_up(capacity * sizeof(T), cache_line_size);
  }

  [[gnu::noinline]] void reserve(std::size_t wanted) {
    if (wanted <= capacity_) return;
    const std::size_t capacity = std::max({wanted, 2 * capacity_, std::size_t{4}});
    auto* larger = static_cast<T*>(allocate(bytes_for(capacity)));
    std::copy(begin(), end(), larger);
    deallocate(static_cast<void*>(items_), bytes_for(capacity_));
    items_ = larger;
    capacity_ = capacity;
  }

  T* items_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace heddle::base
