int table[1 << 16];  // So large that it reaches past the pages that the file maps.

__attribute__((noinline)) static const char* where_called(void) {
  return (const char*)__builtin_return_address(0);
}

__attribute__((always_inline)) static inline const char* inlined(void) {
  return where_called() - 1;
}

// Returns the address of the call on line 8.
const char* FUNCTION(void) { return inlined(); }

#define QUOTED(name) #name
#define NAME_OF(function) QUOTED(function)

void call_back(void (*callback)(void)) {
  volatile char frame[256 * sizeof(NAME_OF(FUNCTION))];
  frame[0] = 0;
  callback();
  frame[1] = frame[0];
}
