// The order that a stream carries, which is that of its descriptor. Its own lock carries none.
#pragma once

#include <cstdio>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/libc/descriptors/order.h"

namespace heddle::runtime {

// Negative for a stream in memory. fileno() would set errno for those.
inline int descriptor_of(const FILE* stream) { return stream == nullptr ? -1 : stream->_fileno; }

// A use races with an unordered fclose. The standard streams outlive that, and programs close them
// at exit whatever other threads do.
inline void use_stream(const Call& call, const FILE* stream) {
  if (stream != stdin && stream != stdout && stream != stderr) call.read(stream, 1);
}

// Any output may flush the buffer, and any input may fill it.
inline void before_output(const Call& call, const FILE* stream) {
  use_stream(call, stream);
  descriptor_order::before_send(descriptor_of(stream));
}
inline void after_input(const Call& call, const FILE* stream) {
  use_stream(call, stream);
  descriptor_order::after_receive(descriptor_of(stream));
}

}  // namespace heddle::runtime
