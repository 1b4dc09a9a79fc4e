// Reference counts that the prebuilt C++ libraries change out of sight. Whoever drops the last
// reference destroys the object, after everything that the other holders did.
#include <atomic>
#include <cstdint>

#include "runtime/events/accesses.h"
#include "runtime/events/order.h"
#include "runtime/interpose/core/address_lock.h"
#include "runtime/interpose/core/cxx_library.h"
#include "runtime/interpose/core/interceptor.h"

namespace heddle::runtime {

// libstdc++'s exception_ptr.
struct ExceptionPointer {
  void* object;
};

// Each takes a new reference to the exception that is being handled, if it is that library's. They
// are null where the program has no exception_ptr, and so shares no exception.
[[gnu::weak, gnu::visibility("default")]] void current_libstdcxx_exception(
    ExceptionPointer* result) asm("_ZSt17current_exceptionv");
[[gnu::weak, gnu::visibility("default")]] void* current_libcxx_exception() asm(
    "__cxa_current_primary_exception");

// libc++'s __shared_weak_count. Each count is one less than the number of references.
struct SharedCounts {
  void* virtual_functions;
  std::atomic<long> shared;
  std::atomic<long> weak;
};

namespace {

struct ExceptionLibrary {
  decltype(current_libstdcxx_exception)* libstdcxx;
  decltype(current_libcxx_exception)* libcxx;
};

// Both libraries define std::current_exception, but only libc++ has the other function.
ExceptionLibrary exception_library() {
  if (current_libcxx_exception != nullptr)
    return {.libstdcxx = nullptr, .libcxx = current_libcxx_exception};
  if (current_libstdcxx_exception != nullptr || cxx_libraries[0].load() == nullptr) {
    return {.libstdcxx = current_libstdcxx_exception, .libcxx = nullptr};
  }
  // A C program has loaded libstdc++.
  static constinit std::atomic<void*> loaded = nullptr;
  if (loaded.load() == nullptr) loaded = find_in_libraries("_ZSt17current_exceptionv");
  return {.libstdcxx = reinterpret_cast<decltype(current_libstdcxx_exception)*>(loaded.load()),
          .libcxx = nullptr};
}

template <class Drop>
void drop_reference(const void* object, Drop drop) {
  if (object == nullptr) return;
  const AddressLock hold(object);
  // The object's own bytes may name a lock or an atomic. The library's header lies before it.
  const char* clock = static_cast<const char*>(object) - 1;
  events::acquire(clock);
  events::release(clock);
  drop();
}

}  // namespace

// ---- Exceptions ---------------------------------------------------------------------------------

HEDDLE_INTERCEPT_WRAPPED("_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv", void,
                         release_exception, ExceptionPointer* pointer) {
  drop_reference(pointer->object, [=] { real::release_exception(pointer); });
}

HEDDLE_INTERCEPT_WRAPPED("__cxa_decrement_exception_refcount", void, decrement_exception_count,
                         void* object) {
  drop_reference(object, [=] { real::decrement_exception_count(object); });
}

// The handler's own reference is dropped inside the library. An extra one is held meanwhile, so
// that the last is dropped here.
HEDDLE_INTERCEPT_WRAPPED("__cxa_end_catch", void, end_catch) {
  const ExceptionLibrary library = exception_library();
  ExceptionPointer held{};
  if (library.libstdcxx != nullptr) library.libstdcxx(&held);
  if (library.libcxx != nullptr) held.object = library.libcxx();
  real::end_catch();
  library.libcxx != nullptr ? own::decrement_exception_count(held.object)
                            : own::release_exception(&held);
}

// ---- Locales ------------------------------------------------------------------------------------
//
// Every stream holds a locale, so an edge here would order all threads that use streams. Instead,
// the destruction of the facets goes unchecked.

HEDDLE_INTERCEPT_WRAPPED("_ZNSt6localeD1Ev", void, destroy_locale, void* locale) {
  const events::Unchecked unchecked;
  real::destroy_locale(locale);
}

HEDDLE_INTERCEPT_WRAPPED("_ZNSt6localeaSERKS_", void*, assign_locale, void* locale,
                         const void* other) {
  const events::Unchecked unchecked;
  return real::assign_locale(locale, other);
}

HEDDLE_INTERCEPT_WRAPPED("_ZNSt3__16localeD1Ev", void, destroy_libcxx_locale, void* locale) {
  const events::Unchecked unchecked;
  real::destroy_libcxx_locale(locale);
}

HEDDLE_INTERCEPT_WRAPPED("_ZNSt3__16localeaSERKS0_", void*, assign_libcxx_locale, void* locale,
                         const void* other) {
  const events::Unchecked unchecked;
  return real::assign_libcxx_locale(locale, other);
}

// ---- libc++'s shared_ptr and barrier ------------------------------------------------------------

HEDDLE_INTERCEPT_WRAPPED("_ZNSt3__119__shared_weak_count14__release_weakEv", void, release_weak,
                         SharedCounts* counts) {
  long others = counts->weak;
  if (others > 0) events::release(&counts->weak);
  while (others > 0) {
    if (counts->weak.compare_exchange_weak(others, others - 1)) return;
  }
  events::acquire(&counts->weak);
  real::release_weak(counts);
}

// Returns whether this was the last arrival. That thread then ends the phase, in inline code.
HEDDLE_INTERCEPT_WRAPPED(
    "_ZNSt3__131__arrive_barrier_algorithm_baseEPNS_24__barrier_algorithm_baseEh", bool,
    arrive_at_barrier, void* barrier, std::uint8_t phase) {
  events::release(barrier);
  const bool is_last = real::arrive_at_barrier(barrier, phase);
  if (is_last) events::acquire(barrier);
  return is_last;
}

}  // namespace heddle::runtime
