// The arithmetic of sampling, without libm. Usable in a signal handler and inside malloc.
#pragma once

namespace heddle::profiler {

// Uniform in (0, 1].
double random_fraction();

// The gap to the next event of a Poisson process whose mean gap is 1.
double random_gap();

// The chance that a stretch of `length` holds an event of that process.
double chance_of_event(double length);

// For the child of a fork, which must not repeat its parent's choices.
void reseed();

}  // namespace heddle::profiler
