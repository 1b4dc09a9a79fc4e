// dlopen, dlclose and dlsym.
//
// The loader's lock makes a library's constructors happen before any other thread's use of it, and
// every dlclose happen before its destructors. Those edges are made only where instrumented code
// was loaded, so that opening a system library orders nothing. They must be made before another
// thread gets in, so the loader's lock has a twin here, which also guards `libraries`.
#include "runtime/interpose/core/loaded_libraries.h"

#include <dlfcn.h>

#include <algorithm>
#include <span>

#include "base/fatal.h"
#include "base/file.h"
#include "base/strings.h"
#include "base/unicode.h"
#include "base/vector.h"
#include "runtime/events/order.h"
#include "runtime/events/process/code.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/core/address_lock.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/cxx_library.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/process/loading.h"
#include "runtime/interpose/prebuilt/survey.h"

namespace heddle::runtime {
namespace {

struct Library {
  AddressRange extent;
  bool is_instrumented;
  bool is_loaded;
};

constinit base::Vector<Library> libraries;
constinit int instrumented_plugins = 0;
constinit char constructors_clock;
constinit char closes_clock;

void note_loaded(const dl_phdr_info& loaded, bool is_plugin) {
  const AddressRange extent = extent_of(loaded);
  for (Library& known : libraries) {
    if (known.extent.begin != extent.begin || known.extent.size != extent.size) continue;
    known.is_loaded = true;
    return;
  }
  const bool is_instrumented =
      is_plugin && events::is_instrumented(Pc{raw(extent_of(loaded, PF_X).begin) + 1});
  if (is_instrumented) {
    instrumented_plugins++;
    events::release(&constructors_clock);
  }
  note_if_cxx_library(loaded);
  const events::CriticalSection critical;
  libraries.push_back({.extent = extent, .is_instrumented = is_instrumented, .is_loaded = true});
}

void compare_with_loader(bool new_ones_are_plugins) {
  for (Library& known : libraries) known.is_loaded = false;
  for_each_library([=](const dl_phdr_info& each) { note_loaded(each, new_ones_are_plugins); });
  for (std::size_t i = libraries.size(); i-- > 0;) {
    if (libraries[i].is_loaded) continue;
    events::library_unloaded(libraries[i].extent);
    if (libraries[i].is_instrumented) instrumented_plugins--;
    libraries.erase(&libraries[i]);
  }
  survey_libraries();
}

// Null for code that the program generated.
const link_map* library_around(Pc code) {
  Dl_info place{};
  link_map* library = nullptr;
  dladdr1(pointer_to(Address{raw(code)}), &place, reinterpret_cast<void**>(&library),
          RTLD_DL_LINKMAP);
  return library;
}

bool is_executable(const link_map* library) { return library == _r_debug.r_map; }

// Code in `library` to return through. _fini has no unwind entry, so a stack walk ends there
// cleanly.
Pc landing_in(const link_map& library, Pc caller) {
  for (const ElfW(Dyn)* entry = library.l_ld; entry->d_tag != DT_NULL; entry++) {
    if (entry->d_tag == DT_FINI) return Pc{library.l_addr + entry->d_un.d_ptr};
  }
  return caller;
}

// A library that is loaded already keeps its bindings, and one that is absent gets its usual error.
void refuse_deep_binding(const char* name, int flags) {
  if ((flags & RTLD_NOLOAD) != 0) return;
  if (void* loaded = pin_library(name)) return unpin_library(loaded);
  if (base::contains(name, "/") && !base::status_of(name)) return;
  base::fatal("the program opens ", base::Quoted(name).view(),
              " with RTLD_DEEPBIND. The library would then call libc's malloc and locks behind "
              "Heddle's back, and crash. Leave that flag out in a race build: "
              "__has_feature(thread_sanitizer) tells one.");
}

}  // namespace

void start_libraries() { compare_with_loader(false); }

// The search path, $ORIGIN and the namespace are those of the library that calls.
HEDDLE_INTERCEPT(void*, dlopen, const char* name, int flags) {
  const Call call;
  call.read_string(name);
  if ((flags & RTLD_DEEPBIND) != 0 && name != nullptr) refuse_deep_binding(name, flags);
  const link_map* opener = library_around(call.caller());
  const AddressLock hold(&libraries);
  events::acquire(&constructors_clock);
  const LoadingLibraries loading;
  void* library = opener == nullptr || is_executable(opener)
                      ? real::dlopen(name, flags)
                      : call_from(landing_in(*opener, call.caller()), real::dlopen, name, flags);
  compare_with_loader(true);
  return library;
}

int close_in_order(void* library) {
  const AddressLock hold(&libraries);
  if (instrumented_plugins > 0) {
    events::acquire(&closes_clock);
    events::release(&closes_clock);
  }
  const int result = close_library(library);
  compare_with_loader(true);
  return result;
}

// A program that wraps malloc or pthread_mutex_lock has replaced the interceptor, and looks up the
// function behind its own. That is the interceptor, or else the events would be lost.
HEDDLE_INTERCEPT(void*, dlsym, void* library, const char* symbol) {
  if (library == RTLD_NEXT && is_executable(library_around(Call().caller()))) {
    if (void* interceptor = find_interceptor(symbol)) return interceptor;
  }
  // The result depends on the caller's address.
  [[clang::musttail]] return real_dlsym()(library, symbol);
}

}  // namespace heddle::runtime
