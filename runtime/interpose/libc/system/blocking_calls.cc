// Only a trace shows how long these calls take, and a process without the tracer is not to pay. So
// in a process that has one, a function that reports the wait takes the place of each real
// function.
//
// All of them take at most six words and return one, so a single signature passes any of them on.
#include "runtime/interpose/libc/system/blocking_calls.h"

#include <sys/socket.h>

#include <array>
#include <utility>

#include "base/fatal.h"
#include "runtime/events/waits.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/system/blocking_call_list.h"

#define HEDDLE_DESCRIBE(symbol, reason, test) \
  BlockingCall{#symbol, events::WaitReason::reason, test},

namespace heddle::runtime {

HEDDLE_OTHER_CALLS(HEDDLE_PASS_ON)

namespace {

using Function = long(long, long, long, long, long, long);
using Arguments = std::array<long, 6>;

struct BlockingCall {
  const char* symbol;
  events::WaitReason reason;
  bool (*returns_at_once)(const Arguments& arguments);
};

bool never(const Arguments& /*arguments*/) { return false; }

template <std::size_t index>
bool by_flags(const Arguments& arguments) {
  return (arguments[index] & MSG_DONTWAIT) != 0;
}

template <std::size_t index>
bool by_timeout(const Arguments& arguments) {
  return static_cast<int>(arguments[index]) == 0;
}

constexpr std::array calls{HEDDLE_CALLS_THAT_RACE_BUILDS_INTERCEPT(HEDDLE_DESCRIBE)
                               HEDDLE_OTHER_CALLS(HEDDLE_DESCRIBE)};

constinit std::array<Function*, calls.size()> originals{};

// A trace may begin while the call waits, and must then see it end.
template <std::size_t index>
long watched(long a, long b, long c, long d, long e, long f) {
  if (calls[index].returns_at_once({a, b, c, d, e, f})) return originals[index](a, b, c, d, e, f);
  events::blocking_call_began(calls[index].reason);
  const long result = originals[index](a, b, c, d, e, f);
  events::blocking_call_ended();
  return result;
}

void watch(std::size_t index, Function* watcher) {
  Interception* interception = find_interception(calls[index].symbol);
  HEDDLE_CHECK(interception != nullptr);
  originals[index] = reinterpret_cast<Function*>(interception->real.load());
  if (originals[index] != nullptr) interception->real = reinterpret_cast<void*>(watcher);
}

}  // namespace

void watch_blocking_calls() {
  []<std::size_t... index>(std::index_sequence<index...> /*all*/) {
    (watch(index, watched<index>), ...);
  }(std::make_index_sequence<calls.size()>());
}

}  // namespace heddle::runtime
