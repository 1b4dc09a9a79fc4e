// Closing a descriptor races with an unordered use of it, which could reach whatever file gets the
// number next. Nothing here changes errno, and all of it is usable in a signal handler.
#pragma once

#include "runtime/interpose/core/call.h"

namespace heddle::runtime::descriptor_uses {

void start();

// Call it before any edge that the use makes.
void use(const Call& call, int descriptor);

void close(const Call& call, int descriptor);

// The number stands for another file now.
void replace(int descriptor);

// The earlier uses race with nothing, since the other end of a connection may have answered them.
void forget(int descriptor);

}  // namespace heddle::runtime::descriptor_uses

namespace heddle::runtime {

// The Call of an interceptor that uses `descriptor`.
[[gnu::always_inline, gnu::nodebug]] inline Call using_descriptor(int descriptor) {
  const Call call;
  descriptor_uses::use(call, descriptor);
  return call;
}

}  // namespace heddle::runtime
