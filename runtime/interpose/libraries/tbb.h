// What the models of oneTBB's scheduler and of its allocator share.
#pragma once

#include "runtime/interpose/prebuilt/replacement.h"

namespace heddle::runtime {

inline constexpr const char* tbb = "libtbb.so.12";
inline constexpr const char* tbb_allocator = "libtbbmalloc.so.2";

}  // namespace heddle::runtime

#define HEDDLE_TBB_SYMBOL(symbol) "_ZN3tbb6detail2r1" symbol

#define HEDDLE_REPLACE_TBB(symbol, Result, name, ...) \
  HEDDLE_REPLACE_SYMBOL(tbb, HEDDLE_TBB_SYMBOL(symbol), "tbb::" #name, Result, name, __VA_ARGS__)
