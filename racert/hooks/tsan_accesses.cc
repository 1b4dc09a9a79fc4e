// The hooks that -fsanitize=thread emits for plain accesses and calls, so that objects from GCC or
// plain Clang link into a race build.
#include <climits>

#include "base/lock.h"
#include "racert/hooks/hooks.h"
#include "racert/sites/images.h"

namespace heddle::racert {

#define HEDDLE_TSAN_ACCESS(name, write, size)               \
  HEDDLE_EXPORT void __tsan_##name##size(Address address) { \
    on_access<write>(address, size, HEDDLE_HOOK_PC);        \
  }

#define HEDDLE_TSAN_VOLATILE(name, write, size)             \
  HEDDLE_EXPORT void __tsan_##name##size(Address address) { \
    on_volatile<write>(address, size, HEDDLE_HOOK_PC, {});  \
  }

#define HEDDLE_TSAN_ACCESSES(size)                                     \
  HEDDLE_TSAN_ACCESS(read, false, size)                                \
  HEDDLE_TSAN_ACCESS(write, true, size)                                \
  HEDDLE_TSAN_ACCESS(read_write, true, size)                           \
  HEDDLE_TSAN_VOLATILE(volatile_read, false, size)                     \
  HEDDLE_TSAN_VOLATILE(volatile_write, true, size)                     \
  HEDDLE_TSAN_ACCESS(unaligned_read, false, size)                      \
  HEDDLE_TSAN_ACCESS(unaligned_write, true, size)                      \
  HEDDLE_TSAN_ACCESS(unaligned_read_write, true, size)                 \
  HEDDLE_TSAN_VOLATILE(unaligned_volatile_read, false, size)           \
  HEDDLE_TSAN_VOLATILE(unaligned_volatile_write, true, size)           \
  HEDDLE_EXPORT void __tsan_read##size##_pc(Address address, Pc pc) {  \
    on_access<false>(address, size, pc);                               \
  }                                                                    \
  HEDDLE_EXPORT void __tsan_write##size##_pc(Address address, Pc pc) { \
    on_access<true>(address, size, pc);                                \
  }

HEDDLE_TSAN_ACCESSES(1)
HEDDLE_TSAN_ACCESSES(2)
HEDDLE_TSAN_ACCESSES(4)
HEDDLE_TSAN_ACCESSES(8)
HEDDLE_TSAN_ACCESSES(16)

#define HEDDLE_UNALIGNED_HELPERS(T, bits)                                        \
  HEDDLE_EXPORT T __sanitizer_unaligned_load##bits(const void* address) {        \
    on_access<false>(address_of(address), sizeof(T), HEDDLE_HOOK_PC);            \
    T value = 0;                                                                 \
    __builtin_memcpy(&value, address, sizeof value);                             \
    return value;                                                                \
  }                                                                              \
  HEDDLE_EXPORT void __sanitizer_unaligned_store##bits(void* address, T value) { \
    on_access<true>(address_of(address), sizeof(T), HEDDLE_HOOK_PC);             \
    __builtin_memcpy(address, &value, sizeof value);                             \
  }

HEDDLE_UNALIGNED_HELPERS(std::uint16_t, 16)
HEDDLE_UNALIGNED_HELPERS(std::uint32_t, 32)
HEDDLE_UNALIGNED_HELPERS(std::uint64_t, 64)

HEDDLE_EXPORT void __tsan_read_range(Address address, std::size_t size) {
  on_range<false>(address, size, HEDDLE_HOOK_PC, {});
}
HEDDLE_EXPORT void __tsan_write_range(Address address, std::size_t size) {
  on_range<true>(address, size, HEDDLE_HOOK_PC, {});
}
HEDDLE_EXPORT void __tsan_read_range_pc(Address address, std::size_t size, Pc pc) {
  on_range<false>(address, size, pc, {});
}
HEDDLE_EXPORT void __tsan_write_range_pc(Address address, std::size_t size, Pc pc) {
  on_range<true>(address, size, pc, {});
}

HEDDLE_EXPORT void __tsan_vptr_read(Address address) {
  on_access<false>(address, sizeof(void*), HEDDLE_HOOK_PC);
}
HEDDLE_EXPORT void __tsan_vptr_update(void* const* address, const void* value) {
  on_vptr_write(address, value, HEDDLE_HOOK_PC, {});
}

HEDDLE_EXPORT void* __tsan_memcpy(void* to, const void* from, std::size_t size) {
  return on_memmove(to, from, size, HEDDLE_HOOK_PC, {});
}
HEDDLE_EXPORT void* __tsan_memmove(void* to, const void* from, std::size_t size) {
  return on_memmove(to, from, size, HEDDLE_HOOK_PC, {});
}
HEDDLE_EXPORT void* __tsan_memset(void* to, int byte, std::size_t size) {
  return on_memset(to, byte, size, HEDDLE_HOOK_PC, {});
}

HEDDLE_EXPORT void __tsan_func_entry(Pc return_address) {
  abi::Frame* const below = __heddle_thread.top;
  // A root has no return address, and this frame must not pass for one.
  const std::uint64_t pc = return_address == Pc{} ? raw(base::omitted_frames) : raw(return_address);
  below[1] = {.return_address = pc,
              .hash = abi::frame_hash(below->hash, pc),
              .stack_pointer = raw(address_of(__builtin_dwarf_cfa()))};
  base::compiler_barrier();
  __heddle_thread.top = below + 1;
}

HEDDLE_EXPORT void __tsan_func_exit() {
  if (__heddle_thread.top->return_address != 0) __heddle_thread.top--;
}

// Programs that test a detector put their threads in order with this, which orders nothing for the
// engine. The word holds the number of threads in its low bits, and above them that of arrivals.
constexpr unsigned barrier_count_bits = 10;

HEDDLE_EXPORT [[gnu::weak]] void __tsan_testonly_barrier_init(std::uint32_t* barrier,
                                                              unsigned count) {
  *barrier = count;
}

HEDDLE_EXPORT [[gnu::weak]] void __tsan_testonly_barrier_wait(std::atomic<std::uint32_t>* barrier) {
  const auto round_of = [](std::uint32_t word) {
    return (word >> barrier_count_bits) / (word % (1U << barrier_count_bits));
  };
  const std::uint32_t round = round_of(barrier->fetch_add(1U << barrier_count_bits));
  base::futex_wake(*barrier, INT_MAX);
  for (std::uint32_t word = *barrier; round_of(word) == round; word = *barrier)
    base::futex_wait(*barrier, word);
}

HEDDLE_EXPORT [[gnu::weak]] std::size_t __tsan_testonly_shadow_stack_current_size() {
  const Entry entry;
  return entry ? __heddle_thread.top - entry.task().frames.data() : 0;
}

HEDDLE_EXPORT void __tsan_init() { add_instrumented_image_around(HEDDLE_HOOK_PC); }

}  // namespace heddle::racert
