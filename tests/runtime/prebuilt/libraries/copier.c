#include <stdlib.h>
#include <string.h>

#include "tests/runtime/prebuilt/libraries/libraries.h"

static char scratch[64];
static void* volatile own_block;

void copier_poll(void) {}

void copier_copy(void* to, const void* from, size_t size) { memcpy(to, from, size); }

void copier_fill(void* buffer, size_t size) { memset(buffer, 1, size); }

void* copier_allocate(size_t size) { return calloc(1, size); }

void* copier_resize(void* block, size_t size) { return realloc(block, size); }

void copier_free(void* block) { free(block); }

void copier_scribble(void) {
  if (own_block == NULL) own_block = malloc(sizeof scratch);
  memset(scratch, 1, sizeof scratch);
  memcpy(own_block, scratch, sizeof scratch);
  own_block = copier_resize(own_block, sizeof scratch);
}
