// A program that wraps malloc and free, and replaces only the plainest operator new.
#include <dlfcn.h>
#include <sys/mman.h>

#include <new>

#include "tests/programs/cases.h"

static int mallocs;
static int news;

extern "C" void* __libc_malloc(size_t size);

// Like a real allocator, it maps memory at its first call, which comes during start-up.
extern "C" void* malloc(size_t size) noexcept {
  if (__atomic_fetch_add(&mallocs, 1, __ATOMIC_RELAXED) == 0) {
    REQUIRE(mmap(nullptr, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
  }
  return __libc_malloc(size);
}

static void (*next_free)(void*);

extern "C" void free(void* block) noexcept {
  if (next_free != nullptr) next_free(block);
}

void* operator new(size_t size) {
  __atomic_fetch_add(&news, 1, __ATOMIC_RELAXED);
  return malloc(size);
}

static void find_free() { next_free = reinterpret_cast<void (*)(void*)>(dlsym(RTLD_NEXT, "free")); }

static void churn() {
  for (int i = 0; i < 1000; i++) {
    char* block = new (std::nothrow) char[5000];
    escape(memset(block, 1, 5000));
    delete[] block;
  }
}
CASE(norace_reused_blocks) {
  find_free();
  run_in_turn(churn, churn);
  REQUIRE(news == 2000 && mallocs >= 2000);
}

CASE(race_delete) {
  find_free();
  static auto* number = new long;
  run_in_turn([] { *number = 1; }, [] { delete number; });
}
