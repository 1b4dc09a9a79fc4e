// Only the tracer cares how long these calls take, and a process without it is not to pay. So in a
// process that has one, a function that reports the wait takes the place of each real function.
//
// All of them take at most six words and return one, so a single signature passes any of them on.
#include "runtime/interpose/libc/system/blocking_calls.h"

#include <sys/socket.h>

#include <array>
#include <utility>

#include "base/fatal.h"
#include "base/process_barrier.h"
#include "runtime/events.h"
#include "runtime/interpose/core/interceptor.h"

// The symbol, the reason, and what tells that a call will not wait.
#define HEDDLE_CALLS_THAT_RACE_BUILDS_INTERCEPT(X) \
  X(read, system_call, never)                      \
  X(__read_chk, system_call, never)                \
  X(readv, system_call, never)                     \
  X(pread, system_call, never)                     \
  X(write, system_call, never)                     \
  X(writev, system_call, never)                    \
  X(pwrite, system_call, never)                    \
  X(sendfile, system_call, never)                  \
  X(sleep, system_call, never)                     \
  X(usleep, system_call, never)                    \
  X(nanosleep, system_call, never)                 \
  X(clock_nanosleep, system_call, never)           \
  X(wait, system_call, never)                      \
  X(waitpid, system_call, never)                   \
  X(sigwait, system_call, never)                   \
  X(sigwaitinfo, system_call, never)               \
  X(sigtimedwait, system_call, never)              \
  X(accept, network, never)                        \
  X(accept4, network, never)                       \
  X(connect, network, never)                       \
  X(recv, network, by_flags<3>)                    \
  X(__recv_chk, network, by_flags<4>)              \
  X(recvfrom, network, by_flags<3>)                \
  X(__recvfrom_chk, network, by_flags<4>)          \
  X(recvmsg, network, by_flags<2>)                 \
  X(recvmmsg, network, by_flags<3>)                \
  X(send, network, by_flags<3>)                    \
  X(sendto, network, by_flags<3>)                  \
  X(sendmsg, network, by_flags<2>)                 \
  X(poll, network, by_timeout<2>)                  \
  X(__poll_chk, network, by_timeout<2>)            \
  X(ppoll, network, never)                         \
  X(select, network, never)                        \
  X(pselect, network, never)                       \
  X(epoll_wait, network, by_timeout<3>)            \
  X(epoll_pwait, network, by_timeout<3>)

#define HEDDLE_OTHER_CALLS(X)      \
  X(fsync, system_call, never)     \
  X(fdatasync, system_call, never) \
  X(flock, system_call, never)     \
  X(pause, system_call, never)

// Its frame stays, since that names the wait.
#define HEDDLE_PASS_ON(symbol, reason, test)                                                      \
  HEDDLE_INTERCEPT_SYMBOL(#symbol, long, passed_##symbol, long a, long b, long c, long d, long e, \
                          long f) {                                                               \
    const long result = real::passed_##symbol(a, b, c, d, e, f);                                  \
    base::compiler_barrier();                                                                     \
    return result;                                                                                \
  }

#define HEDDLE_DESCRIBE(symbol, reason, test) \
  BlockingCall{#symbol, events::WaitReason::reason, test},

namespace heddle::runtime {

HEDDLE_OTHER_CALLS(HEDDLE_PASS_ON)

#ifdef HEDDLE_NO_RACE_ENGINE
HEDDLE_CALLS_THAT_RACE_BUILDS_INTERCEPT(HEDDLE_PASS_ON)
#endif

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
  if (tracer::is_tracing()) tracer::wait_began(calls[index].reason);
  const long result = originals[index](a, b, c, d, e, f);
  if (tracer::is_tracing()) tracer::resumed();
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
