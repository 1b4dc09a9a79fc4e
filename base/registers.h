// Selects what a stack walk needs to know of this CPU.
#pragma once

#ifdef __x86_64__
#include "base/x86_64/calls.h"
#include "base/x86_64/registers.h"
#else
#error "Heddle runs on x86-64 only"
#endif
