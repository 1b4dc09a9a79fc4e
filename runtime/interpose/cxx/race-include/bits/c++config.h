// Wraps libstdc++'s configuration in race builds. Before C++20, std::string's members are left to
// the prebuilt library, where nothing checks their accesses. This setting, which the library has
// for its own assertions, makes the program instantiate them.
#pragma once

#include_next <bits/c++config.h>

#if defined(_GLIBCXX_EXTERN_TEMPLATE) && _GLIBCXX_EXTERN_TEMPLATE > 0
#undef _GLIBCXX_EXTERN_TEMPLATE
#define _GLIBCXX_EXTERN_TEMPLATE -1
#endif
