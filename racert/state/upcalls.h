// The only calls that go up the order of the engine's folders. Every folder enters and leaves the
// engine, and these two rare steps of doing so need all of it. lifecycle/ defines them.
#pragma once

namespace heddle::racert {

// Makes the calling thread a task that nobody created. False if the engine has not started.
bool adopt_unknown_thread();

struct Thread;

// Does what `thread`, which has just left the engine, was told to by add_chore().
[[clang::preserve_most, gnu::cold]] void do_chores(Thread& thread);

}  // namespace heddle::racert
