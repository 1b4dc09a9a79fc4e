// Wraps libstdc++'s configuration in race builds. Before C++20, std::string's members are left to
// the prebuilt library, where nothing checks their accesses. This setting, which the library has
// for its own assertions, makes the program instantiate them.
#pragma once

#ifdef Q_MOC_RUN
// CMake gives Qt's moc the compiler's include path, and moc lacks #include_next. Only the folder
// with the real file has an ext/ beside it.
#include <ext/../bits/c++config.h>
#else
#include_next <bits/c++config.h>
#endif

#if defined(_GLIBCXX_EXTERN_TEMPLATE) && _GLIBCXX_EXTERN_TEMPLATE > 0
#undef _GLIBCXX_EXTERN_TEMPLATE
#define _GLIBCXX_EXTERN_TEMPLATE -1
#endif
