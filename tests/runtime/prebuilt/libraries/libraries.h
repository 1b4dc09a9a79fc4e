// The C libraries that the tests use without instrumentation.
#pragma once

#include <stddef.h>

// NOLINTBEGIN(modernize-*): this is C.

// libmailbox has atomics.
void mailbox_put(void* item);
void* mailbox_take(void);  // Waits for an item.
void mailbox_poll(void);   // Does nothing that matters.
void mailbox_call(void (*callback)(void));
void mailbox_call_in_turn(void (*callback)(void));  // Under a spin lock.
void mailbox_fill(void* buffer, size_t size);       // Under the same lock.
void mailbox_jump(void* jump_buffer);               // Takes an item, and leaves by longjmp.
void mailbox_drop(int* counted);                    // Frees it with its last reference.

// Each starts a thread of the library's, which passes on one item.
void mailbox_forward_to_pipe(int descriptor);
void mailbox_forward_from_pipe(int descriptor);
void* mailbox_run_item(void* unused);  // A thread's routine: takes a function, and calls it.

// libpostman has none, but uses libmailbox.
void postman_deliver(void* item);

// libbeacon has atomics, and nothing to do with the others.
void beacon_light(void);
void beacon_await(void);
void beacon_poll(void);

// libcopier has none.
void copier_poll(void);
void copier_copy(void* to, const void* from, size_t size);
void copier_fill(void* buffer, size_t size);
void* copier_allocate(size_t size);
void* copier_resize(void* block, size_t size);
void copier_free(void* block);
void copier_scribble(void);  // On its own memory, of every kind, without a lock.

// NOLINTEND(modernize-*)
