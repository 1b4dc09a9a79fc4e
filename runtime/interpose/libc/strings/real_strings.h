// libc's own memory and string functions, for files other than those that intercept them.
#pragma once

#include <cstddef>

#include "runtime/interpose/core/interceptor.h"

namespace heddle::runtime::real {

extern Real<void*(void*, const void*, std::size_t)> memmove;
extern Real<void*(void*, int, std::size_t)> memset;
extern Real<int(const void*, const void*, std::size_t)> memcmp;
extern Real<const void*(const void*, int, std::size_t)> memchr;
extern Real<std::size_t(const char*)> strlen;
extern Real<std::size_t(const wchar_t*)> wcslen;
extern Real<std::size_t(const char*, std::size_t)> strnlen;

}  // namespace heddle::runtime::real
