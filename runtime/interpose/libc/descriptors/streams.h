// The order that a stream carries, which is that of its descriptor. Its own lock carries none.
#pragma once

#include <cstdio>

#include "runtime/interpose/libc/descriptors/order.h"

namespace heddle::runtime {

// Negative for a stream in memory. fileno() would set errno for those.
inline int descriptor_of(const FILE* stream) { return stream == nullptr ? -1 : stream->_fileno; }

// Any output may flush the buffer, and any input may fill it.
inline void before_output(const FILE* stream) {
  descriptor_order::before_send(descriptor_of(stream));
}
inline void after_input(const FILE* stream) {
  descriptor_order::after_receive(descriptor_of(stream));
}

}  // namespace heddle::runtime
