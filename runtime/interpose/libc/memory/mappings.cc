// Memory that the program takes from the kernel.
#include "runtime/interpose/libc/memory/mappings.h"

#include <sys/mman.h>
#include <sys/shm.h>
#include <unistd.h>

#include <cstdarg>

#include "base/cpu.h"
#include "base/fatal.h"
#include "runtime/events/accesses.h"
#include "runtime/events/process/lifetime.h"
#include "runtime/events/process/memory.h"
#include "runtime/interpose/core/interceptor.h"

namespace heddle::runtime {
namespace {

AddressRange pages_of(const void* mapping, std::size_t size) {
  return range_of(mapping, round_up(size, base::page_size));
}

// The kernel refuses any other range, and leaves the memory as it is.
bool is_valid(AddressRange pages) {
  return raw(pages.begin) % base::page_size == 0 && pages.begin < pages.end() &&
         events::is_program_memory(pages);
}

void require_program_memory(AddressRange pages) {
  if (!events::has_process_started() || pages.end() <= pages.begin) return;
  if (events::is_program_memory(pages)) return;
  base::fatal("the program maps ", pages.size, " bytes at the fixed address ", pages.begin,
              ", which race checking needs for itself. Let the kernel choose the address, or "
              "reserve the range first with an mmap that is not fixed.");
}

}  // namespace

void* before_map(const Call& call, void* wanted, std::size_t size, int flags) {
  const AddressRange pages = pages_of(wanted, size);
  if ((flags & MAP_FIXED_NOREPLACE) != 0) return wanted;
  if ((flags & MAP_FIXED) == 0) {
    return wanted == nullptr || events::is_program_memory(pages) ? wanted : nullptr;
  }
  require_program_memory(pages);
  before_unmap(call, wanted, size);
  return wanted;
}

void* after_map(const Call& call, void* mapping, std::size_t size) {
  if (mapping == MAP_FAILED) return mapping;
  require_program_memory(pages_of(mapping, size));
  call.perform(
      [=](events::Origin origin) { events::memory_beginning(pages_of(mapping, size), origin); });
  return mapping;
}

void before_unmap(const Call& call, void* mapping, std::size_t size) {
  const AddressRange pages = pages_of(mapping, size);
  if (!is_valid(pages)) return;
  call.perform([=](events::Origin origin) { events::memory_ending(pages, origin); });
}

HEDDLE_INTERCEPT(void*, mmap, void* wanted, std::size_t size, int protection, int flags, int file,
                 off_t offset) {
  const Call call;
  void* address = before_map(call, wanted, size, flags);
  return after_map(call, real::mmap(address, size, protection, flags, file, offset), size);
}
HEDDLE_INTERCEPT_ALIAS(mmap64, mmap);

HEDDLE_INTERCEPT(int, munmap, void* mapping, std::size_t size) {
  before_unmap(Call(), mapping, size);
  return real::munmap(mapping, size);
}

// The pages that stay in place keep their history. Whoever maps the others next forgets theirs.
HEDDLE_INTERCEPT(void*, mremap, void* mapping, std::size_t old_size, std::size_t size, int flags,
                 ...) {
  const Call call;
  va_list rest;
  va_start(rest, flags);
  void* wanted = (flags & MREMAP_FIXED) != 0 ? va_arg(rest, void*) : nullptr;
  va_end(rest);
  if (wanted != nullptr) before_map(call, wanted, size, MAP_FIXED);

  auto* bytes = static_cast<char*>(mapping);
  const std::size_t old_pages = pages_of(mapping, old_size).size;
  const std::size_t pages = pages_of(mapping, size).size;
  if (0 < pages && pages < old_pages) before_unmap(call, bytes + pages, old_pages - pages);
  void* result = real::mremap(mapping, old_size, size, flags, wanted);
  if (result != mapping) return after_map(call, result, size);
  if (pages > old_pages) after_map(call, bytes + old_pages, pages - old_pages);
  return result;
}

// Allocators give pages back this way, and hand them out again later.
HEDDLE_INTERCEPT(int, madvise, void* mapping, std::size_t size, int advice) {
  const int result = real::madvise(mapping, size, advice);
  const bool discards = advice == MADV_DONTNEED || advice == MADV_FREE || advice == MADV_REMOVE;
  if (result == 0 && discards && is_valid(pages_of(mapping, size))) {
    events::forget(pages_of(mapping, size));
  }
  return result;
}

HEDDLE_INTERCEPT(void*, shmat, int segment, const void* wanted, int flags) {
  shmid_ds status{};
  if (shmctl(segment, IPC_STAT, &status) != 0) return real::shmat(segment, wanted, flags);
  if (wanted != nullptr) require_program_memory(pages_of(wanted, status.shm_segsz));
  return after_map(Call(), real::shmat(segment, wanted, flags), status.shm_segsz);
}

// Locking everything would commit terabytes of shadow memory. A program cannot tell the difference.
HEDDLE_INTERCEPT(int, mlockall, int /*flags*/) { return 0; }

HEDDLE_INTERCEPT(void*, sbrk, intptr_t increment) {
  void* start = real::sbrk(increment);
  if (increment > 0 && start != MAP_FAILED) events::forget(range_of(start, increment));
  return start;
}

}  // namespace heddle::runtime
