// The functions that blocking_calls.cc watches.
#pragma once

#include "base/process_barrier.h"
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

// An interceptor for one that has no other. Its frame stays, since that names the wait.
#define HEDDLE_PASS_ON(symbol, reason, test)                                                      \
  HEDDLE_INTERCEPT_SYMBOL(#symbol, long, passed_##symbol, long a, long b, long c, long d, long e, \
                          long f) {                                                               \
    const long result = real::passed_##symbol(a, b, c, d, e, f);                                  \
    base::compiler_barrier();                                                                     \
    return result;                                                                                \
  }
