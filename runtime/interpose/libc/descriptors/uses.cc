// Each number has two granules that only the engine sees. A use reads the first, and a close writes
// both. The first is then forgotten, since a file can be opened in many ways that are not seen. The
// second stays for a use that finds the descriptor closed.
//
// A file can be closed unseen too. So a close compares it with the one that was used.
#include "runtime/interpose/libc/descriptors/uses.h"

#include <sys/stat.h>

#include <array>
#include <atomic>
#include <cstdint>

#include "base/hash.h"
#include "base/pages.h"
#include "base/system_call.h"
#include "runtime/events/process/memory.h"
#include "runtime/interpose/core/process.h"

namespace heddle::runtime::descriptor_uses {
namespace {

struct Life {
  std::atomic<std::uint64_t> file;  // A hash of the one that has been used, or zero.
  std::uint64_t closed;
};

static_assert(sizeof(Life) == events::bytes_per_descriptor);

// Linux's usual ceiling. Others are not checked.
using Lives = std::array<Life, 1 << 20>;

constinit Lives* lives = nullptr;

Life* life_of(int descriptor) {
  const auto index = static_cast<std::size_t>(descriptor);
  return lives != nullptr && index < lives->size() ? &(*lives)[index] : nullptr;
}

// Zero if it is not open.
std::uint64_t identify(int descriptor) {
  struct stat status{};
  if (base::system_call(SYS_fstat, descriptor, &status) != 0) return 0;
  return base::mix(status.st_dev, status.st_ino) | 1;
}

}  // namespace

void start() {
  lives = static_cast<Lives*>(base::map_pages(sizeof(Lives)));
  events::name_descriptors(range_of(lives, sizeof(Lives)));
}

void use(const Call& call, int descriptor) {
  Life* const life = life_of(descriptor);
  if (life == nullptr || !call.is_checked()) return;
  if (life->file == 0) {
    if (is_borrowing_memory()) return;
    life->file = identify(descriptor);
  }
  life->file != 0 ? call.read(&life->file) : call.read(&life->closed);
}

void close(const Call& call, int descriptor) {
  Life* const life = life_of(descriptor);
  if (life == nullptr || (life->file == 0 && !call.is_checked()) || is_borrowing_memory()) return;
  const std::uint64_t file = identify(descriptor);
  if (file != 0) events::forget(range_of(&life->closed, sizeof life->closed));
  if (call.is_checked()) {
    if (file != 0 && file == life->file) call.write(&life->file);
    // Some programs close every number, to be sure.
    file != 0 ? call.write(&life->closed) : call.read(&life->closed);
  }
  replace(descriptor);
}

void replace(int descriptor) {
  Life* const life = life_of(descriptor);
  if (life == nullptr || life->file == 0 || is_borrowing_memory()) return;
  life->file = 0;
  forget(descriptor);
}

void forget(int descriptor) {
  if (Life* const life = life_of(descriptor))
    events::forget(range_of(&life->file, sizeof life->file));
}

}  // namespace heddle::runtime::descriptor_uses
