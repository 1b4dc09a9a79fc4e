// How a runtime that has observers offers them to the goroutine runtime.
#pragma once

#include "runtime/events/observers.h"

// The two runtimes may come from different releases, as when `heddle profile` is preloaded into an
// older program. Raise the number whenever the tables change, or any type that they pass, and
// answer to the earlier name in outdated.cc.
extern "C" [[gnu::visibility("default")]] const heddle::events::Observers __heddle_observers_1;
