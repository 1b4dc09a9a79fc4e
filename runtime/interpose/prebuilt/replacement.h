// Standing in for a function of a library that a program may or may not have.
//
//   HEDDLE_REPLACE(glib, void, g_mutex_unlock, Mutex* mutex) {
//     before_library_unlock(Call(), mutex);
//     real::g_mutex_unlock(mutex);
//   }
//
// An interceptor is a global symbol, so it would keep the linker from taking that function out of a
// static library, and from seeing that a shared one is needed. A replacement has no symbol. Once
// the library is loaded, the runtime writes its address into the other libraries' and the program's
// tables of imports. A library's calls of its own functions are left alone, except in the C++
// library.
//
// A model is right only as a whole, so nothing is replaced in a library that lacks one of the
// functions. That library is then opaque.
#pragma once

#include <atomic>
#include <string_view>

#include "base/address.h"
#include "runtime/interpose/core/dynamic_section.h"

namespace heddle::runtime {

// The linker gathers these into one table.
struct Replacement {
  const char* soname;       // Its beginning.
  const char* symbol;       // One '*' stands for any text, such as a namespace with a version.
  void* own;                // Null if the model only calls the function.
  std::atomic<void*> real;  // It is stored before any call can come, so it is read relaxed.
  bool is_refused = false;
};

template <class Function>
struct Replaced {
  Replacement replacement;

  // Makes the object callable, with exactly the function's parameters.
  operator Function*() const {  // NOLINT(google-explicit-constructor)
    return reinterpret_cast<Function*>(replacement.real.load(std::memory_order_relaxed));
  }
};

// Whether the library has every function that a model replaces or calls in it, and no symbol that
// the model refuses.
bool fits_replacements(const DynamicSection& library);

// For the libraries that are loaded now. Calls must not overlap.
void replace_functions();

bool is_replaced(Address function);

}  // namespace heddle::runtime

#define HEDDLE_REPLACEMENT(soname, symbol, own_function, Result, name, ...)           \
  namespace real {                                                                    \
  [[gnu::section("heddle_replacements"), gnu::used, gnu::retain,                      \
    gnu::aligned(alignof(Replacement))]]                                              \
  static Replaced<Result(__VA_ARGS__)> name{{soname, symbol, own_function, nullptr}}; \
  }

// `shown` is the name of its frame in a stack.
#define HEDDLE_REPLACE_SYMBOL(soname, symbol, shown, Result, name, ...)                 \
  namespace own {                                                                       \
  [[gnu::section("heddle_interceptors")]] static Result name(__VA_ARGS__) asm(shown);   \
  }                                                                                     \
  HEDDLE_REPLACEMENT(soname, symbol, reinterpret_cast<void*>(&own::name), Result, name, \
                     __VA_ARGS__)                                                       \
  Result own::name(__VA_ARGS__)

#define HEDDLE_REPLACE(soname, Result, name, ...) \
  HEDDLE_REPLACE_SYMBOL(soname, #name, #name, Result, name, __VA_ARGS__)

// Gives only real::name.
#define HEDDLE_USE_SYMBOL(soname, symbol, Result, name, ...)             \
  HEDDLE_REPLACEMENT(soname, symbol, nullptr, Result, name, __VA_ARGS__) \
  static_assert(true)

// The model does not fit a release that has this symbol.
#define HEDDLE_REFUSE_SYMBOL(soname, symbol, name)                 \
  [[gnu::section("heddle_replacements"), gnu::used, gnu::retain,   \
    gnu::aligned(alignof(Replacement))]] static Replacement name { \
    soname, symbol, nullptr, nullptr, true                         \
  }
