#pragma once

namespace heddle::runtime {

// dlclose without, and with, the order that it makes.
[[clang::not_tail_called]] int close_library(void* library);
[[clang::not_tail_called]] int close_in_order(void* library);

void start_libraries();

}  // namespace heddle::runtime
