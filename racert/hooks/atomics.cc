// The hooks for atomic operations: those of abi.h, and ThreadSanitizer's.
#include "racert/sync/atomics.h"

#include "racert/hooks/atomic_hook.h"
#include "racert/hooks/hooks.h"

namespace heddle::racert {
namespace {

using abi::Order;
using abi::Update;

// GCC passes hints for lock elision in the high bits.
Order tsan_order(int order) { return static_cast<Order>(order & 7); }

template <class T>
int tsan_compare_exchange(T* address, T* expected, T desired, int success, int failure, Pc pc) {
  const T wanted = *expected;
  const T old = atomic_compare_exchange(address, wanted, desired, tsan_order(success),
                                        tsan_order(failure), {.pc = pc});
  if (old != wanted) *expected = old;
  return old == wanted ? 1 : 0;
}

}  // namespace

#define ATOMIC_PC announce_atomic(HEDDLE_HOOK_PC)

#define HEDDLE_ATOMIC_HOOKS(T, size)                                                              \
  HEDDLE_EXPORT T __heddle_atomic_load##size(T* address, Order order, Pc caller) {                \
    return atomic_load(address, order, {ATOMIC_PC, caller});                                      \
  }                                                                                               \
  HEDDLE_EXPORT void __heddle_atomic_store##size(T* address, T value, Order order, Pc caller) {   \
    atomic_store(address, value, order, {ATOMIC_PC, caller});                                     \
  }                                                                                               \
  HEDDLE_EXPORT T __heddle_atomic_update##size(T* address, T operand, Update update, Order order, \
                                               Pc caller) {                                       \
    return atomic_update(address, operand, update, order, {ATOMIC_PC, caller});                   \
  }                                                                                               \
  HEDDLE_EXPORT T __heddle_atomic_compare_exchange##size(                                         \
      T* address, T expected, T desired, Order success, Order failure, Pc caller) {               \
    return atomic_compare_exchange(address, expected, desired, success, failure,                  \
                                   {ATOMIC_PC, caller});                                          \
  }

#define HEDDLE_TSAN_UPDATE(T, bits, name, update)                                           \
  HEDDLE_EXPORT T __tsan_atomic##bits##_##name(T* address, T operand, int order) {          \
    return atomic_update(address, operand, Update::update, tsan_order(order), {ATOMIC_PC}); \
  }

#define HEDDLE_TSAN_COMPARE_EXCHANGE(T, bits, strength)                                    \
  HEDDLE_EXPORT int __tsan_atomic##bits##_compare_exchange_##strength(                     \
      T* address, T* expected, T desired, int success, int failure) {                      \
    return tsan_compare_exchange(address, expected, desired, success, failure, ATOMIC_PC); \
  }

#define HEDDLE_TSAN_ATOMIC_HOOKS(T, bits)                                                       \
  HEDDLE_EXPORT T __tsan_atomic##bits##_load(T* address, int order) {                           \
    return atomic_load(address, tsan_order(order), {ATOMIC_PC});                                \
  }                                                                                             \
  HEDDLE_EXPORT void __tsan_atomic##bits##_store(T* address, T value, int order) {              \
    atomic_store(address, value, tsan_order(order), {ATOMIC_PC});                               \
  }                                                                                             \
  HEDDLE_EXPORT T __tsan_atomic##bits##_compare_exchange_val(T* address, T expected, T desired, \
                                                             int success, int failure) {        \
    tsan_compare_exchange(address, &expected, desired, success, failure, ATOMIC_PC);            \
    return expected;                                                                            \
  }                                                                                             \
  HEDDLE_TSAN_COMPARE_EXCHANGE(T, bits, strong)                                                 \
  HEDDLE_TSAN_COMPARE_EXCHANGE(T, bits, weak)                                                   \
  HEDDLE_TSAN_UPDATE(T, bits, exchange, exchange)                                               \
  HEDDLE_TSAN_UPDATE(T, bits, fetch_add, add)                                                   \
  HEDDLE_TSAN_UPDATE(T, bits, fetch_sub, subtract)                                              \
  HEDDLE_TSAN_UPDATE(T, bits, fetch_and, bit_and)                                               \
  HEDDLE_TSAN_UPDATE(T, bits, fetch_or, bit_or)                                                 \
  HEDDLE_TSAN_UPDATE(T, bits, fetch_xor, bit_xor)                                               \
  HEDDLE_TSAN_UPDATE(T, bits, fetch_nand, bit_nand)

HEDDLE_ATOMIC_HOOKS(std::uint8_t, 1)
HEDDLE_ATOMIC_HOOKS(std::uint16_t, 2)
HEDDLE_ATOMIC_HOOKS(std::uint32_t, 4)
HEDDLE_ATOMIC_HOOKS(std::uint64_t, 8)
HEDDLE_ATOMIC_HOOKS(Wide, 16)

HEDDLE_TSAN_ATOMIC_HOOKS(std::uint8_t, 8)
HEDDLE_TSAN_ATOMIC_HOOKS(std::uint16_t, 16)
HEDDLE_TSAN_ATOMIC_HOOKS(std::uint32_t, 32)
HEDDLE_TSAN_ATOMIC_HOOKS(std::uint64_t, 64)
HEDDLE_TSAN_ATOMIC_HOOKS(Wide, 128)

HEDDLE_EXPORT void __heddle_atomic_fence(Order order) { atomic_fence(order); }
HEDDLE_EXPORT void __tsan_atomic_thread_fence(int order) { atomic_fence(tsan_order(order)); }

// A signal handler runs as part of its task, so this orders nothing that is not ordered already.
HEDDLE_EXPORT void __tsan_atomic_signal_fence(int /*order*/) { base::compiler_barrier(); }

}  // namespace heddle::racert
