// One call of an interceptor, and the accesses that it makes for its caller.
//
// Those accesses are checked only if the caller's synchronization can be seen. An uninstrumented
// library may order its threads with inline atomics, and checking it would give false reports.
#pragma once

#include <cstddef>
#include <cstring>

#include "base/address.h"
#include "runtime/events/accesses.h"
#include "runtime/interpose/core/cpu.h"

namespace heddle::runtime {

// The linker defines these around the interceptors' code.
[[gnu::visibility("hidden")]] extern const char first_interceptor asm(
    "__start_heddle_interceptors");
[[gnu::visibility("hidden")]] extern const char end_of_interceptors asm(
    "__stop_heddle_interceptors");

inline bool is_interceptor(Pc code) {
  return pc_of(&first_interceptor) <= code && code < pc_of(&end_of_interceptors);
}

bool is_checked_caller(Pc return_address);

class Call {
 public:
  // Construct it in the interceptor itself.
  [[gnu::always_inline, gnu::nodebug]] Call()
      : origin_{.pc = current_pc(), .caller = pc_of(__builtin_return_address(0))} {}

  [[nodiscard]] events::Origin origin() const { return origin_; }
  [[nodiscard]] Pc caller() const { return origin_.caller; }

  // Only the executable can call an interceptor directly, which settles most calls at once.
  [[nodiscard]] bool is_checked() const {
    if (!events::checks_races()) return false;
    return is_interceptor(direct_call_target(caller())) || is_checked_caller(caller());
  }

  // Each of these accepts a null pointer, as many of libc's optional parameters do.
  void read(const volatile void* data, std::size_t size) const {
    if (size != 0 && data != nullptr && is_checked()) events::read(range_of(data, size), origin_);
  }

  void write(const volatile void* data, std::size_t size) const {
    if (size != 0 && data != nullptr && is_checked()) events::write(range_of(data, size), origin_);
  }

  void copy(const void* to, const void* from, std::size_t size) const {
    if (size == 0 || !is_checked()) return;
    events::read(range_of(from, size), origin_);
    events::write(range_of(to, size), origin_);
  }

  template <class T>
  void read(const T* object) const {
    read(static_cast<const volatile void*>(object), sizeof(T));
  }

  template <class T>
  void write(const T* object) const {
    write(static_cast<const volatile void*>(object), sizeof(T));
  }

  void read_string(const char* text) const {
    if (text != nullptr) read(text, std::strlen(text) + 1);
  }

  void write_string(const char* text) const {
    if (text != nullptr) write(text, std::strlen(text) + 1);
  }

  // For a function that fills `objects` unless it fails with a negative `result`.
  template <class Result, class... Objects>
  Result fill(Result result, const Objects*... objects) const {
    if (result >= 0) (write(objects), ...);
    return result;
  }

  // Runs an event that counts as an access, such as an allocation.
  template <class Event>
  [[gnu::always_inline]] auto perform(Event event) const {
    if (is_checked()) [[likely]] {
      return event(origin_);
    }
    const events::Unchecked unchecked;
    return event(origin_);
  }

 private:
  events::Origin origin_;
};

}  // namespace heddle::runtime
