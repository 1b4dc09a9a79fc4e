// Standing in for a virtual function, through which a library calls the program back.
//
//   constexpr Virtual<0, void(void*)> run;
//   void run_in_order(void* runnable) { events::acquire(runnable), run.call(runnable); }
//   ...
//   events::release(runnable), run.replace(runnable, run_in_order);
//
// The object stays as it is, since the program may compare its address or ask for its type. What
// changes is the entry in its class's virtual table, once and for good. So the stand-in is also
// called for objects that the library has never seen.
#pragma once

#include <atomic>
#include <cstddef>

#include "runtime/interpose/prebuilt/modelling.h"

namespace heddle::runtime {

void replace_virtual(void** entry, void* stand_in);

// What the entry held before it was replaced, or else what it holds.
void* real_virtual(void** entry);

// `Index` counts from where an object's first word points. A virtual destructor takes two entries,
// and the second also deletes the object.
template <std::size_t Index, class Function>
struct Virtual;

template <std::size_t Index, class Result, class... Arguments>
struct Virtual<Index, Result(void*, Arguments...)> {
  using Function = Result(void*, Arguments...);

  void replace(const void* object, Function* stand_in) const {
    void** const entry = entry_of(object);
    // Pairs with the store in replace_virtual().
    if (std::atomic_ref(*entry).load(std::memory_order_acquire) !=
        reinterpret_cast<void*>(stand_in)) [[unlikely]] {
      replace_virtual(entry, reinterpret_cast<void*>(stand_in));
    }
  }

  // The class may be one of another prebuilt library.
  Result call(void* object, Arguments... arguments) const {
    void* const function = real_virtual(entry_of(object));
    const InLibrary crossing(pc_of(function));
    return reinterpret_cast<Function*>(function)(object, arguments...);
  }

 private:
  static void** entry_of(const void* object) { return *static_cast<void** const*>(object) + Index; }
};

}  // namespace heddle::runtime
