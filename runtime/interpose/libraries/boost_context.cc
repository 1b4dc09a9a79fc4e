// Boost.Context, by which Boost.Fiber and Boost.Coroutine2 switch stacks. A context is the stack
// pointer at which it was suspended, so each is treated as one of makecontext is.
#include <array>
#include <cstddef>
#include <string_view>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/libc/threads/contexts.h"
#include "runtime/interpose/prebuilt/replacement.h"

namespace heddle::runtime {

constexpr const char* boost_context = "libboost_context.so";

struct Transfer {
  void* context;
  void* data;
};

HEDDLE_REPLACE(boost_context, void*, make_fcontext, void* top, std::size_t size, void* function) {
  add_stack({.begin = address_of(top) - size, .size = size}, Call().origin());
  return real::make_fcontext(top, size, function);
}

// These come back on whichever thread resumes the caller, and perhaps by an exception, so they
// leave no frame.

HEDDLE_REPLACE(boost_context, Transfer, jump_fcontext, void* to, void* data) {
  before_jump(address_of(to));
  Transfer (*const jump)(void*, void*) = real::jump_fcontext;
  [[clang::musttail]] return jump(to, data);
}

HEDDLE_REPLACE(boost_context, Transfer, ontop_fcontext, void* to, void* data, void* function) {
  before_jump(address_of(to));
  Transfer (*const jump)(void*, void*, void*) = real::ontop_fcontext;
  [[clang::musttail]] return jump(to, data, function);
}

constexpr auto sonames = std::to_array<std::string_view>({boost_context});

HEDDLE_MODEL(.libraries = sonames);

}  // namespace heddle::runtime
