// One call of an interceptor, and the accesses that it makes for its caller.
//
// Those accesses are checked in full for instrumented code. For a prebuilt library they are checked
// only where it shares memory with the program. They are not checked for the C and C++ libraries,
// which order their own work with atomics that nothing describes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "base/address.h"
#include "runtime/events/accesses.h"
#include "runtime/events/process/libraries.h"
#include "runtime/events/process/options.h"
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

enum class Caller : std::uint8_t { checked, library, unchecked };

Caller classify_caller(Pc return_address);

// Makes the code a Caller::unchecked, for good. Calls must not overlap.
void note_unchecked_code(AddressRange code);

class Call {
 public:
  // Construct it in the interceptor itself.
  [[gnu::always_inline, gnu::nodebug]] Call()
      : origin_{.pc = current_pc(), .caller = pc_of(__builtin_return_address(0))} {}

  [[nodiscard]] events::Origin origin() const { return origin_; }
  [[nodiscard]] Pc caller() const { return origin_.caller; }

  // Only the executable can call an interceptor directly, which settles most calls at once.
  [[nodiscard]] Caller kind() const {
    if (!events::checks_races()) return Caller::unchecked;
    return is_interceptor(direct_call_target(caller())) ? Caller::checked
                                                        : classify_caller(caller());
  }

  [[nodiscard]] bool is_checked() const { return kind() == Caller::checked; }

  // Each of these accepts a null pointer, as many of libc's optional parameters do.
  void read(const volatile void* data, std::size_t size) const {
    if (size != 0 && data != nullptr) read(kind(), range_of(data, size));
  }

  void write(const volatile void* data, std::size_t size) const {
    if (size != 0 && data != nullptr) write(kind(), range_of(data, size));
  }

  void copy(const void* to, const void* from, std::size_t size) const {
    if (size == 0) return;
    const Caller who = kind();
    read(who, range_of(from, size));
    write(who, range_of(to, size));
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

  // Runs an event that counts as an access, such as an allocation. It is checked only for
  // instrumented code, unless `is_checked` says otherwise.
  template <class Event>
  [[gnu::always_inline]] auto perform(Event event) const {
    return perform(is_checked(), event);
  }

  template <class Event>
  [[gnu::always_inline]] auto perform(bool is_checked, Event event) const {
    if (is_checked) [[likely]] {
      return event(origin_);
    }
    const events::Unchecked unchecked;
    return event(origin_);
  }

 private:
  void read(Caller who, AddressRange range) const {
    if (events::checks_races() && events::checking.ignore_interceptors_accesses) return;
    if (who == Caller::checked) events::read(range, origin_);
    if (events::checks_races() && who == Caller::library) events::read_for_library(range, origin_);
  }

  void write(Caller who, AddressRange range) const {
    if (events::checks_races() && events::checking.ignore_interceptors_accesses) return;
    if (who == Caller::checked) events::write(range, origin_);
    if (events::checks_races() && who == Caller::library) events::write_for_library(range, origin_);
  }

  events::Origin origin_;
};

}  // namespace heddle::runtime

// An interceptor for a function that only fills its caller's memory. If `succeeded`, it runs the
// statements that follow. Both can use `result`, and these `call`.
#define HEDDLE_INTERCEPT_FILLING(Result, name, parameters, arguments, succeeded, ...) \
  HEDDLE_INTERCEPT(Result, name, HEDDLE_WITHOUT_PARENTHESES parameters) {             \
    const Call call;                                                                  \
    Result const result = real::name arguments;                                       \
    if (succeeded) {                                                                  \
      __VA_ARGS__;                                                                    \
    }                                                                                 \
    return result;                                                                    \
  }                                                                                   \
  static_assert(true)
#define HEDDLE_WITHOUT_PARENTHESES(...) __VA_ARGS__
