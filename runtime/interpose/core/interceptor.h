// Defining a function that stands in for one of libc or of the C++ library.
//
//   HEDDLE_INTERCEPT(int, sem_post, sem_t* semaphore) {
//     events::release(semaphore);
//     return real::sem_post(semaphore);
//   }
//
// gives three names: own::sem_post is this function, real::sem_post is the one that it hides, and
// linked::sem_post is the one that the program calls, which is the program's own if it has one.
// The last is weak, and gets its public name from link-runtime, so that a call to memcpy which the
// compiler emits in Heddle's code is never a call to an interceptor.
#pragma once

#include <atomic>

namespace heddle::runtime {

// The linker gathers these into one table.
struct Interception {
  const char* symbol;
  void* own;
  void* linked;
  std::atomic<void*> real;  // Null until it is found. It guards no data, so it is read relaxed.
};

// Finds the real functions of the libraries that are loaded at start-up. Finding them later, inside
// a signal handler or malloc, would not be safe.
void find_real_functions();

// The definition that an interceptor of `symbol` hides, or null.
using NextLookup = void*(const char* symbol);
NextLookup find_next;

// For a call before start-up, or into a library that was loaded since.
[[gnu::cold]] void* find_real_function(Interception& interception);

// The definition of `symbol` in the first library that has one, however that was loaded, or null.
void* find_in_libraries(const char* symbol);

// The entry for `symbol`, or null.
Interception* find_interception(const char* symbol);

// The interceptor for `symbol`, or null.
void* find_interceptor(const char* symbol);

// Where the program or library that holds `function` begins.
const void* library_of(const void* function);

template <class First, class Second>
bool are_in_one_library(First* first, Second* second) {
  return library_of(reinterpret_cast<void*>(first)) == library_of(reinterpret_cast<void*>(second));
}

using SymbolLookup = void*(void* library, const char* symbol);
SymbolLookup* real_dlsym();

template <class Function>
struct Real {
  Interception interception;

  // Makes the object callable, with exactly the function's parameters.
  operator Function*() {  // NOLINT(google-explicit-constructor)
    void* function = interception.real.load(std::memory_order_relaxed);
    if (function == nullptr) [[unlikely]] {
      function = find_real_function(interception);
    }
    return reinterpret_cast<Function*>(function);
  }

  [[nodiscard]] Function* if_found() const {
    return reinterpret_cast<Function*>(interception.real.load(std::memory_order_relaxed));
  }

  [[nodiscard]] bool is_replaced_by_program() const {
    return interception.linked != interception.own;
  }
};

// Compiles only if `declared`, or one of its overloads, has the type Function.
template <class Function>
constexpr bool has_type(Function* /*declared*/) {
  return true;
}

}  // namespace heddle::runtime

#define HEDDLE_INTERCEPTOR(symbol, linked_function, Result, name, ...)                        \
  namespace own {                                                                             \
  [[gnu::section("heddle_interceptors")]] Result name(__VA_ARGS__) asm("heddle_own_" symbol); \
  }                                                                                           \
  namespace linked {                                                                          \
  [[gnu::weak, gnu::alias("heddle_own_" symbol), gnu::visibility("default")]]                 \
  Result name(__VA_ARGS__) asm("heddle_export_" symbol);                                      \
  }                                                                                           \
  namespace real {                                                                            \
  [[gnu::section("heddle_interceptions"), gnu::used, gnu::retain]]                            \
  Real<Result(__VA_ARGS__)> name{{symbol, reinterpret_cast<void*>(&own::name),                \
                                  reinterpret_cast<void*>(linked_function), nullptr}};        \
  }                                                                                           \
  Result own::name(__VA_ARGS__)

// For a symbol that no header declares under its own name.
#define HEDDLE_INTERCEPT_SYMBOL(symbol, Result, name, ...) \
  HEDDLE_INTERCEPTOR(symbol, &linked::name, Result, name, __VA_ARGS__)

#define HEDDLE_INTERCEPT(Result, name, ...)              \
  static_assert(has_type<Result(__VA_ARGS__)>(&::name)); \
  HEDDLE_INTERCEPT_SYMBOL(#name, Result, name, __VA_ARGS__)

// Makes `symbol` a second name of the interceptor `name`, which is in the same file.
#define HEDDLE_INTERCEPT_ALIAS(symbol, name)                                 \
  namespace alias {                                                          \
  [[gnu::weak, gnu::alias("heddle_own_" #name), gnu::visibility("default")]] \
  decltype(own::name) symbol##_alias asm("heddle_export_" #symbol);          \
  }                                                                          \
  static_assert(true)

// For a function of the C++ library. Where that is linked statically, its definition overrides the
// interceptor, so the drivers pass --wrap for each of these.
#define HEDDLE_INTERCEPT_WRAPPED(symbol, Result, name, ...)                               \
  namespace wrapped {                                                                     \
  [[gnu::weak, gnu::alias("heddle_own_" symbol), gnu::visibility("default")]]             \
  Result name(__VA_ARGS__) asm("heddle_export___wrap_" symbol);                           \
  [[gnu::weak,                                                                            \
    gnu::visibility("default")]] Result name##_linked(__VA_ARGS__) asm("__real_" symbol); \
  }                                                                                       \
  HEDDLE_INTERCEPTOR(symbol, &wrapped::name##_linked, Result, name, __VA_ARGS__)
