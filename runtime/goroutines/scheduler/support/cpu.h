// Selects the file for this CPU.
#pragma once

#ifdef __x86_64__
#include "runtime/goroutines/scheduler/support/x86_64/cpu.h"
#else
#error "Heddle runs on x86-64 only"
#endif
