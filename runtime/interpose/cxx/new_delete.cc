// operator new and operator delete. Each form falls back on the one that the standard names, so a
// program may replace only some. Compiled with exceptions, for the forms that must catch them.
#include <algorithm>
#include <cstddef>
#include <new>

#include "base/fatal.h"
#include "runtime/events/process/memory.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/libc/memory/allocator.h"

namespace heddle::runtime {

// Null in a C program, which may still load a C++ library later.
[[gnu::weak, gnu::visibility("default")]] std::new_handler linked_get_new_handler() asm(
    "_ZSt15get_new_handlerv");
[[gnu::weak, gnu::visibility("default")]] void linked_throw_bad_alloc() asm(
    "_ZSt17__throw_bad_allocv");

namespace {

using std::align_val_t;
using std::nothrow_t;
using std::size_t;

constexpr align_val_t usual{events::default_heap_alignment};

template <class Function>
Function* linked_or_loaded(Function* linked, const char* symbol) {
  return linked != nullptr ? linked : reinterpret_cast<Function*>(find_in_libraries(symbol));
}

size_t heap_alignment(align_val_t alignment) {
  return static_cast<size_t>(std::max(alignment, usual));
}

// A shared library has replaced the operators with something other than its malloc. A race build
// overrides it as the program could, but the profilers must leave it in charge.
constinit bool defers_to_library = false;

[[gnu::cold]] void* allocate_or_throw(const Call& call, size_t size, align_val_t alignment) {
  for (;;) {
    if (void* block = allocate_as_program(call, size, heap_alignment(alignment))) return block;
    auto* get_handler = linked_or_loaded(linked_get_new_handler, "_ZSt15get_new_handlerv");
    const std::new_handler handler = get_handler == nullptr ? nullptr : get_handler();
    if (handler == nullptr) break;
    handler();
  }
  if (auto* raise = linked_or_loaded(linked_throw_bad_alloc, "_ZSt17__throw_bad_allocv")) raise();
  base::fatal("operator new has no memory for ", size,
              " bytes, and no C++ library to throw with. Link the program with heddle-c++.");
}

// `fall_back` does what the standard says, and runs whenever the short way will not do.
template <class FallBack>
[[gnu::always_inline]] inline void* create(const Call& call, size_t size, align_val_t alignment,
                                           FallBack fall_back) {
  if (!has_replaced_allocation_function) [[likely]] {
    if (void* block = allocate(call, size, heap_alignment(alignment))) return block;
  }
  return fall_back();
}

template <class FallBack>
[[gnu::always_inline]] inline void destroy(const Call& call, void* block, FallBack fall_back) {
  has_replaced_allocation_function ? fall_back() : deallocate(call, block);
}

template <class Allocate>
auto catching(Allocate allocate) {
  return [=]() -> void* {
    try {
      return allocate();
    } catch (...) {
      return nullptr;
    }
  };
}

}  // namespace

HEDDLE_INTERCEPT_SYMBOL("_Znwm", void*, new_object, size_t size) {
  const Call call;
  return create(call, size, usual, [&] {
    return defers_to_library ? real::new_object(size) : allocate_or_throw(call, size, usual);
  });
}

HEDDLE_INTERCEPT_SYMBOL("_Znam", void*, new_array, size_t size) {
  return create(Call(), size, usual, [=] { return linked::new_object(size); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZnwmRKSt9nothrow_t", void*, new_object_nothrow, size_t size,
                        const nothrow_t& /*tag*/) {
  return create(Call(), size, usual, catching([=] { return linked::new_object(size); }));
}

HEDDLE_INTERCEPT_SYMBOL("_ZnamRKSt9nothrow_t", void*, new_array_nothrow, size_t size,
                        const nothrow_t& /*tag*/) {
  return create(Call(), size, usual, catching([=] { return linked::new_array(size); }));
}

HEDDLE_INTERCEPT_SYMBOL("_ZdlPv", void, delete_object, void* block) {
  const Call call;
  destroy(call, block, [&] {
    defers_to_library ? real::delete_object(block) : deallocate_as_program(call, block);
  });
}

HEDDLE_INTERCEPT_SYMBOL("_ZdaPv", void, delete_array, void* block) {
  destroy(Call(), block, [=] { linked::delete_object(block); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZdlPvm", void, delete_object_sized, void* block, size_t /*size*/) {
  destroy(Call(), block, [=] { linked::delete_object(block); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZdlPvRKSt9nothrow_t", void, delete_object_nothrow, void* block,
                        const nothrow_t& /*tag*/) {
  destroy(Call(), block, [=] { linked::delete_object(block); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZdaPvm", void, delete_array_sized, void* block, size_t /*size*/) {
  destroy(Call(), block, [=] { linked::delete_array(block); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZdaPvRKSt9nothrow_t", void, delete_array_nothrow, void* block,
                        const nothrow_t& /*tag*/) {
  destroy(Call(), block, [=] { linked::delete_array(block); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZnwmSt11align_val_t", void*, new_object_aligned, size_t size,
                        align_val_t alignment) {
  const Call call;
  return create(call, size, alignment, [&] {
    return defers_to_library ? real::new_object_aligned(size, alignment)
                             : allocate_or_throw(call, size, alignment);
  });
}

HEDDLE_INTERCEPT_SYMBOL("_ZnamSt11align_val_t", void*, new_array_aligned, size_t size,
                        align_val_t alignment) {
  return create(Call(), size, alignment,
                [=] { return linked::new_object_aligned(size, alignment); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZnwmSt11align_val_tRKSt9nothrow_t", void*, new_object_aligned_nothrow,
                        size_t size, align_val_t alignment, const nothrow_t& /*tag*/) {
  return create(Call(), size, alignment,
                catching([=] { return linked::new_object_aligned(size, alignment); }));
}

HEDDLE_INTERCEPT_SYMBOL("_ZnamSt11align_val_tRKSt9nothrow_t", void*, new_array_aligned_nothrow,
                        size_t size, align_val_t alignment, const nothrow_t& /*tag*/) {
  return create(Call(), size, alignment,
                catching([=] { return linked::new_array_aligned(size, alignment); }));
}

HEDDLE_INTERCEPT_SYMBOL("_ZdlPvSt11align_val_t", void, delete_object_aligned, void* block,
                        align_val_t alignment) {
  const Call call;
  destroy(call, block, [&] {
    defers_to_library ? real::delete_object_aligned(block, alignment)
                      : deallocate_as_program(call, block);
  });
}

HEDDLE_INTERCEPT_SYMBOL("_ZdaPvSt11align_val_t", void, delete_array_aligned, void* block,
                        align_val_t alignment) {
  destroy(Call(), block, [=] { linked::delete_object_aligned(block, alignment); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZdlPvmSt11align_val_t", void, delete_object_aligned_sized, void* block,
                        size_t /*size*/, align_val_t alignment) {
  destroy(Call(), block, [=] { linked::delete_object_aligned(block, alignment); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZdlPvSt11align_val_tRKSt9nothrow_t", void, delete_object_aligned_nothrow,
                        void* block, align_val_t alignment, const nothrow_t& /*tag*/) {
  destroy(Call(), block, [=] { linked::delete_object_aligned(block, alignment); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZdaPvmSt11align_val_t", void, delete_array_aligned_sized, void* block,
                        size_t /*size*/, align_val_t alignment) {
  destroy(Call(), block, [=] { linked::delete_array_aligned(block, alignment); });
}

HEDDLE_INTERCEPT_SYMBOL("_ZdaPvSt11align_val_tRKSt9nothrow_t", void, delete_array_aligned_nothrow,
                        void* block, align_val_t alignment, const nothrow_t& /*tag*/) {
  destroy(Call(), block, [=] { linked::delete_array_aligned(block, alignment); });
}

namespace {

void find_replacements() {
  if (auto* next = real::new_object.if_found(); !events::checks_races() && next != nullptr) {
    defers_to_library = !are_in_one_library(next, find_next("malloc")) &&
                        !are_in_one_library(next, linked_get_new_handler);
  }
  // Only these are fallen back on.
  has_replaced_allocation_function |=
      defers_to_library || real::new_object.is_replaced_by_program() ||
      real::new_array.is_replaced_by_program() || real::delete_object.is_replaced_by_program() ||
      real::delete_array.is_replaced_by_program() ||
      real::new_object_aligned.is_replaced_by_program() ||
      real::new_array_aligned.is_replaced_by_program() ||
      real::delete_object_aligned.is_replaced_by_program() ||
      real::delete_array_aligned.is_replaced_by_program();
}

}  // namespace

HEDDLE_MODEL(.at_start = find_replacements);

}  // namespace heddle::runtime
