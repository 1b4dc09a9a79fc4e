// Atomic operations themselves, for each width. They are at least as strong as any order asks.
#pragma once

#include <cstdint>

#include "base/address.h"
#include "racert/abi.h"

#ifdef __x86_64__
#include "racert/sync/x86_64/wide_atomics.h"
#endif

namespace heddle::racert {

using Wide = unsigned __int128;

template <class T>
T raw_compare_exchange(T* address, T expected, T desired) {
  if constexpr (sizeof(T) < sizeof(Wide)) {
    return __sync_val_compare_and_swap(address, expected, desired);
  } else {
    if (raw(address_of(address)) % sizeof(Wide) == 0) {
      return compare_exchange_wide(address, expected, desired);
    }
    // No instruction does this. The lock of the granule stands in for libatomic's.
    T old = 0;
    __builtin_memcpy(&old, static_cast<void*>(address), sizeof old);
    if (old == expected) __builtin_memcpy(static_cast<void*>(address), &desired, sizeof desired);
    return old;
  }
}

template <class T>
T raw_load(T* address) {
  if constexpr (sizeof(T) < sizeof(Wide)) {
    return __atomic_load_n(address, __ATOMIC_SEQ_CST);
  } else {
    return raw_compare_exchange<T>(address, 0, 0);
  }
}

template <class T>
constexpr T updated(T old, T operand, abi::Update update) {
  switch (update) {
    case abi::Update::exchange:
      return operand;
    case abi::Update::add:
      return old + operand;
    case abi::Update::subtract:
      return old - operand;
    case abi::Update::bit_and:
      return old & operand;
    case abi::Update::bit_or:
      return old | operand;
    case abi::Update::bit_xor:
      return old ^ operand;
    case abi::Update::bit_nand:
      return ~(old & operand);
  }
  __builtin_unreachable();
}

template <class T>
T raw_update(T* address, T operand, abi::Update update) {
  if constexpr (sizeof(T) < sizeof(Wide)) {
    if (update == abi::Update::exchange) {
      return __atomic_exchange_n(address, operand, __ATOMIC_SEQ_CST);
    }
    if (update == abi::Update::add || update == abi::Update::subtract) {
      return __atomic_fetch_add(address, updated<T>(0, operand, update), __ATOMIC_SEQ_CST);
    }
  }
  for (T expected = raw_load(address);;) {
    const T old = raw_compare_exchange(address, expected, updated(expected, operand, update));
    if (old == expected) return old;
    expected = old;
  }
}

template <class T>
void raw_store(T* address, T value, abi::Order order) {
  if constexpr (sizeof(T) < sizeof(Wide)) {
    if (order != abi::Order::seq_cst) {
      // Pairs with whatever the program's own store does.
      __atomic_store_n(address, value, __ATOMIC_RELEASE);
      return;
    }
  }
  raw_update(address, value, abi::Update::exchange);
}

}  // namespace heddle::racert
