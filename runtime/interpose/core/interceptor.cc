#include "runtime/interpose/core/interceptor.h"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <cstring>
#include <span>

#include "base/fatal.h"
#include "base/text.h"
#include "runtime/interpose/core/cpu.h"
#include "runtime/interpose/core/loaded_libraries.h"

namespace heddle::runtime {

// The linker defines these around the section.
extern Interception first_interception asm("__start_heddle_interceptions");
extern Interception end_of_interceptions asm("__stop_heddle_interceptions");

namespace {

std::span<Interception> interceptions() { return {&first_interception, &end_of_interceptions}; }

bool is_cxx_symbol(std::string_view symbol) {
  return symbol.starts_with("_Z") || symbol == "__cxa_end_catch" ||
         symbol == "__cxa_decrement_exception_refcount";
}

// Before glibc 2.36, dlsym(RTLD_NEXT) returns the oldest version of a symbol.
void* find_in_next_library(const char* symbol) {
  if (const char* version = current_version_of(symbol)) {
    if (void* function = dlvsym(RTLD_NEXT, symbol, version)) return function;
  }
  return real_dlsym()(RTLD_NEXT, symbol);
}

// Set if `heddle profile` has preloaded a second runtime, whose interceptors come next.
constinit NextLookup* find_behind_preloaded = nullptr;

bool is_preloaded_interceptor(void* function) {
  return find_behind_preloaded != nullptr && are_in_one_library(function, find_behind_preloaded);
}

// A failed lookup leaves a message that the program's next dlerror() would return.
void clear_lookup_error() {
  while (dlerror() != nullptr) {
  }
}

// A lookup frees the message of one that failed before it, so free cannot be looked up after that.
void find_free_first() {
  Interception& entry = *find_interception("free");
  if (entry.real.load() == nullptr) entry.real = find_in_next_library(entry.symbol);
}

// Names the library at `index` in the loader's list, whose lock forbids opening it meanwhile.
bool name_library(std::size_t index, base::Text& name) {
  bool found = false;
  for_each_library([&](const dl_phdr_info& library) {
    if (index-- != 0) return;
    name.append(library.dlpi_name);
    found = true;
  });
  return found;
}

}  // namespace

SymbolLookup* real_dlsym() {
  static constinit std::atomic<void*> function = nullptr;
  if (function.load() == nullptr) function = dlvsym(RTLD_NEXT, "dlsym", oldest_libc_version);
  return reinterpret_cast<SymbolLookup*>(function.load());
}

const void* library_of(const void* function) {
  Dl_info place{};
  dladdr(function, &place);
  return place.dli_fbase;
}

void* find_next(const char* symbol) {
  void* function = find_in_next_library(symbol);
  return is_preloaded_interceptor(function) ? find_behind_preloaded(symbol) : function;
}

void find_real_functions() {
  find_free_first();
  if (void* stand_aside = real_dlsym()(RTLD_NEXT, "__heddle_stand_aside")) {
    find_behind_preloaded = reinterpret_cast<NextLookup* (*)()>(stand_aside)();
  }
  for (Interception& each : interceptions()) {
    if (each.real.load() != nullptr && !is_preloaded_interceptor(each.real)) continue;
    // A C++ library that is linked statically overrides the interceptor, and --wrap reaches it.
    const bool is_wrapped =
        is_cxx_symbol(each.symbol) && each.linked != nullptr && each.linked != each.own;
    each.real = is_wrapped ? each.linked : find_next(each.symbol);
  }
  clear_lookup_error();
}

void* find_real_function(Interception& interception) {
  find_free_first();
  void* function = find_next(interception.symbol);
  if (function == nullptr) function = find_in_libraries(interception.symbol);
  if (function == nullptr) {
    base::fatal("no loaded library defines ", interception.symbol,
                ". Link the program with heddle-c++ if it holds C++ code.");
  }
  interception.real = function;
  return function;
}

void* find_in_libraries(const char* symbol) {
  void* function = nullptr;
  base::Text name;
  for (std::size_t index = 1; function == nullptr && name_library(index, name); index++) {
    if (void* library = pin_library(name.c_str())) {
      function = real_dlsym()(library, symbol);
      unpin_library(library);
    }
    name.clear();
  }
  // The caller keeps the address, so its library must stay.
  if (Dl_info place{}; function != nullptr && dladdr(function, &place) != 0) {
    pin_library(place.dli_fname);
  }
  clear_lookup_error();
  return function;
}

Interception* find_interception(const char* symbol) {
  for (Interception& each : interceptions()) {
    if (std::string_view(each.symbol) == symbol) return &each;
  }
  return nullptr;
}

void* find_interceptor(const char* symbol) {
  const Interception* found = is_cxx_symbol(symbol) ? nullptr : find_interception(symbol);
  return found != nullptr ? found->own : nullptr;
}

}  // namespace heddle::runtime
