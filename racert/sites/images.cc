// The loaded programs and libraries that hold instrumented code.
//
// Entries change under a lock, and are read without it. One comes into force when its size is
// stored. A reader that overlaps the reuse of an entry may take unloaded code for instrumented.
// That can cost a stack one frame, but has no bearing on what races.
#include "racert/sites/images.h"

#include <link.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <span>

#include "base/lock.h"
#include "base/modules.h"
#include "racert/engine.h"

namespace heddle::racert {
namespace {

// Read without the lock. An entry with no size is free.
struct Code {
  std::atomic<Address> begin;
  std::atomic<std::size_t> size;
  std::atomic<Address> end_of_image;  // Its variables lie between the code and this.

  [[nodiscard]] bool contains(Address address) const { return address - begin < size; }
};

constinit base::Lock<base::LockRank::instrumented_images> lock;
constinit std::array<Code, 1 << 14> table{};
constinit std::atomic<std::size_t> table_size = 0;

std::span<Code> entries() { return {table.data(), table_size}; }

struct Image {
  AddressRange code;
  Address end{};
};

Image image_of(const ElfW(Ehdr) & header) {
  const std::span segments(pointer_to<const ElfW(Phdr)>(address_of(&header) + header.e_phoff),
                           header.e_phnum);
  std::uintptr_t header_address = 0;
  std::uintptr_t low = ~std::uintptr_t{0};
  std::uintptr_t high = 0;
  std::uintptr_t end = 0;
  for (const auto& segment : segments) {
    if (segment.p_type != PT_LOAD) continue;
    if (segment.p_offset == 0) header_address = segment.p_vaddr;
    end = std::max(end, segment.p_vaddr + segment.p_memsz);
    if ((segment.p_flags & PF_X) == 0) continue;
    low = std::min(low, segment.p_vaddr);
    high = std::max(high, segment.p_vaddr + segment.p_memsz);
  }
  if (low > high) return {};
  const Address bias = address_of(&header) - header_address;
  return {.code = {.begin = bias + low, .size = high - low}, .end = bias + end};
}

void add(Image image) {
  const AddressRange code = image.code;
  const CriticalSection critical;
  const base::Hold hold(lock);
  if (is_instrumented(Pc{raw(code.begin)})) return;
  const std::size_t index =
      std::ranges::find(entries(), 0, [](const Code& entry) { return entry.size.load(); }) -
      entries().begin();
  if (index == table.size()) return;
  if (code.contains(address_of(reinterpret_cast<void*>(&add)))) program_code = code;
  table[index].begin = code.begin;
  table[index].end_of_image = image.end;
  table[index].size = code.size;
  table_size = std::max(table_size.load(), index + 1);
}

}  // namespace

constinit AddressRange program_code;

void add_instrumented_image(const void* elf_header) {
  add(image_of(*static_cast<const ElfW(Ehdr)*>(elf_header)));
}

void add_instrumented_image_around(Pc pc) {
  if (is_instrumented(pc)) return;
  const CriticalSection critical;
  base::module_list().refresh();
  if (const base::Module* module = base::module_list().find(Address{raw(pc)})) {
    add({.code = module->range, .end = module->range.end()});
  }
}

bool is_instrumented(Pc pc) {
  return std::ranges::any_of(entries(),
                             [&](const Code& entry) { return entry.contains(Address{raw(pc)}); });
}

bool is_in_instrumented_image(Address address) {
  return std::ranges::any_of(entries(), [&](const Code& entry) {
    return entry.size != 0 && entry.begin <= address && address < entry.end_of_image;
  });
}

void remove_instrumented_images(AddressRange range) {
  const CriticalSection critical;
  const base::Hold hold(lock);
  for (Code& entry : entries()) {
    if (range.contains(entry.begin)) entry.size = 0;
  }
}

}  // namespace heddle::racert
