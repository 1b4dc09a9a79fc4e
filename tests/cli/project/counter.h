#pragma once

// Not safe to call from two threads at once. Returns the new count.
int counter_add(void);
