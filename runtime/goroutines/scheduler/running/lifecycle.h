// The beginning and the end of a goroutine. All of it needs a Scope.
#pragma once

#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {

// What go() does once the scheduler is running. It moves from `object`, and needs no Scope. A
// `stack_size` of 0 stands for the default.
void start_goroutine(const detail::Callable& callable, void* object, std::size_t stack_size,
                     Pc creator);

// A goroutine that will call `closure`, and then destroy it. What the caller has done so far
// happens before that. It is not yet runnable: pass it to launch() or to discard().
Goroutine& create_goroutine(const detail::Callable& callable, void* closure, Pc creator);
void launch(Goroutine& goroutine);
void discard(Goroutine& goroutine);

// The first function on a goroutine's stack.
[[noreturn]] void goroutine_main();

// On the scheduler's stack, for a goroutine that has left its own for the last time.
void clear_away(Worker& worker, Goroutine& goroutine);

// It needs no Scope.
std::size_t count_goroutines();

}  // namespace heddle::goroutines
