// Goroutine stacks. Each is reserved whole and never moves; the kernel commits the pages that are
// touched. From low addresses to high, a slot holds a guard, the stack, and room for a race engine.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/address.h"
#include "runtime/goroutines/scheduler/support/clock.h"

namespace heddle::goroutines {

// The logarithm of a stack's size.
enum class StackClass : std::uint8_t { none = 0, smallest = 16, usual = 18, largest = 30 };

StackClass stack_class_for(std::size_t bytes);
constexpr std::size_t size_of(StackClass size) { return std::size_t{1} << static_cast<int>(size); }

struct Stack {
  Address bottom{};  // Null if there is no stack.
  StackClass size{};

  // Old kernels need two mappings for a guard, and allow only so many. The stacks beyond that are
  // guarded while they run, which takes system calls.
  bool is_guarded_by_turns = false;

  explicit operator bool() const { return bottom != Address{}; }
  [[nodiscard]] AddressRange usable() const;
  [[nodiscard]] AddressRange guard() const;
};

// Guards such a stack. Its next turn may begin on another thread before this one has ended.
class [[nodiscard]] GuardedTurn {
 public:
  explicit GuardedTurn(const Stack& stack);
  GuardedTurn(const GuardedTurn&) = delete;
  GuardedTurn& operator=(const GuardedTurn&) = delete;
  ~GuardedTurn();

 private:
  AddressRange guard_;
};

Stack allocate_stack(StackClass size);
void free_stack(Stack stack);

// For the monitor. Gives the kernel some of the memory of stacks that have lain unused for a
// while, and returns when to call again.
Instant trim_stacks(Instant time);

// A processor's most recently used stacks.
class StackCache {
 public:
  // No stack, unless the latest is of that size.
  Stack try_take(StackClass size) {
    return count_ > 0 && stacks_[count_ - 1].size == size ? stacks_[--count_] : Stack{};
  }

  void give(Stack stack);
  void flush();

 private:
  std::size_t count_ = 0;
  std::array<Stack, 32> stacks_{};
};

}  // namespace heddle::goroutines
