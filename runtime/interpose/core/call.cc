// An entry of `unchecked_code` is complete before the count includes it, and never changes.
#include "runtime/interpose/core/call.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <span>

#include "runtime/events/process/code.h"
#include "runtime/interpose/core/cxx_library.h"

namespace heddle::runtime {
namespace {

// There are fewer such libraries than this.
constinit std::array<AddressRange, 64> unchecked_code{};
constinit std::atomic<std::size_t> unchecked_count = 0;

Caller classify_prebuilt(Pc code) {
  const bool is_unchecked =
      std::ranges::any_of(std::span(unchecked_code.data(), unchecked_count),
                          [=](AddressRange each) { return each.contains(Address{raw(code)}); });
  if (is_unchecked) return cxx_library_acts_for_user(code) ? Caller::checked : Caller::unchecked;
  // Nothing is known before start-up.
  return unchecked_count == 0 || events::checking.ignore_noninstrumented_modules ? Caller::unchecked
                                                                                 : Caller::library;
}

}  // namespace

void note_unchecked_code(AddressRange code) {
  if (unchecked_count == unchecked_code.size()) return;
  unchecked_code[unchecked_count] = code;
  unchecked_count++;
}

Caller classify_caller(Pc return_address) {
  if (!events::is_instrumented(return_address)) return classify_prebuilt(return_address);
  // The real function behind an interceptor or a replacement has made a tail call.
  if (is_interceptor(return_address)) return Caller::unchecked;

  // A library function that ends in a tail call, as "drop a reference, then free" does, leaves the
  // return address of its own caller. The call instruction there tells who really called.
  const Pc target = direct_call_target(return_address);
  if (!events::is_instrumented(target)) return Caller::checked;
  const Pc callee = follow_linkage_stub(target);
  if (callee == target || is_interceptor(callee) || events::is_instrumented(callee)) {
    return Caller::checked;
  }
  return classify_prebuilt(callee);
}

}  // namespace heddle::runtime
