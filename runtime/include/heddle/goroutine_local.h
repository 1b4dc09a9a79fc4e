// Variables of which each goroutine has its own copy. A thread_local cannot serve for that, because
// goroutines share threads and move between them.
#pragma once

#include <heddle/detail/abi.h>

namespace heddle {

// Each goroutine, and each ordinary thread, has a T of its own. It is value-initialized at its
// first use, and destroyed when its owner ends. A new goroutine inherits nothing from its creator.
template <class T>
class GoroutineLocal {
 public:
  constexpr GoroutineLocal() = default;
  GoroutineLocal(const GoroutineLocal&) = delete;
  GoroutineLocal& operator=(const GoroutineLocal&) = delete;

  // The caller's own value, which stays at one address until the caller ends. If T's constructor
  // throws, the exception is passed on and the next call tries again.
  [[nodiscard]] T& get() const {
    detail::Local* local = detail::find_local(key_);
    if (local == nullptr) detail::add_local(key_, local = new Node);
    return static_cast<Node*>(local)->value;
  }

  // The same as get().
  T& operator*() const { return get(); }
  T* operator->() const { return &get(); }

 private:
  struct Node : detail::Local {
    Node() : Local{[](Local* self) noexcept { delete static_cast<Node*>(self); }, 0, nullptr} {}
    T value{};
  };

  mutable std::uint64_t key_ = 0;
};

}  // namespace heddle
