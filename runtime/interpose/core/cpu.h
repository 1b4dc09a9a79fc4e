// Selects the file for this CPU.
#pragma once

#ifdef __x86_64__
#include "runtime/interpose/core/x86_64/cpu.h"
#else
#error "Heddle runs on x86-64 only"
#endif
