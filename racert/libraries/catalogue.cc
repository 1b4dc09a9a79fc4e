// Libraries and regions of code are added by one thread at a time, and read without a lock. A
// library is complete before its id is given out, and after that only gains groups. A region comes
// into force when its size is stored, which is before the program can have a pointer into it. The
// symbols are under `lock`.
#include "racert/libraries/catalogue.h"

#include <algorithm>
#include <optional>
#include <span>

#include "base/hash_map.h"
#include "base/lock.h"
#include "base/stack_table.h"
#include "base/strings.h"
#include "racert/engine.h"
#include "racert/layout/blocks.h"
#include "racert/libraries/epochs.h"

constinit std::array<std::uint8_t, heddle::abi::page_table_size> __heddle_opaque_pages{};

namespace heddle::racert {
namespace {

struct Library {
  std::string_view name;
  std::atomic<GroupSet> groups;
  std::atomic<bool> shares_implicitly;
};

struct Region {
  std::atomic<Address> begin;
  std::atomic<std::size_t> size;  // Zero if the entry is free.
  std::atomic<LibraryId> library;
  std::atomic<CodeKind> kind;

  [[nodiscard]] bool contains(Pc code) const { return Address{raw(code)} - begin < size; }
  [[nodiscard]] bool is_entered_at(Pc code) const {
    return contains(code) && kind != CodeKind::quiet;
  }
};

constinit std::array<Library, most_opaque_libraries + 1> libraries{};
constinit std::uint32_t library_count = 0;
constinit std::atomic<bool> has_implicit_sharing = false;
constinit std::array<std::atomic<LibraryId>, most_library_groups> first_in_group{};

constinit std::array<Region, 2 * most_opaque_libraries> region_table{};
constinit std::atomic<std::size_t> region_count = 0;
constinit thread_local std::size_t last_region = 0;

constinit base::Lock<base::LockRank::library_symbols> lock;
constinit base::HashMap<LibraryId> symbols;
constinit std::atomic<int> loads_in_progress = 0;

Library& entry_of(LibraryId library) { return libraries[static_cast<std::size_t>(library)]; }

std::span<Region> regions() { return {region_table.data(), region_count}; }

std::atomic_ref<std::uint8_t> page_entry(std::uintptr_t code) {
  return std::atomic_ref(__heddle_opaque_pages[(code >> abi::page_shift) % abi::page_table_size]);
}

const Region* region_entered_at(Pc code) {
  if (page_entry(raw(code)) == 0) return nullptr;
  if (const Region& last = region_table[last_region]; last.is_entered_at(code)) return &last;
  const std::span<const Region> all = regions();
  const auto found =
      std::ranges::find_if(all, [=](const Region& each) { return each.is_entered_at(code); });
  if (found == all.end()) return nullptr;
  last_region = found - all.begin();
  return &*found;
}

}  // namespace

constinit std::atomic<GroupSet> all_library_groups = 0;

LibraryId add_opaque_library(std::string_view name) {
  for (std::uint32_t index = 1; index <= library_count; index++) {
    if (libraries[index].name == name) return LibraryId{index};
  }
  const CriticalSection critical;
  if (library_count < most_opaque_libraries) libraries[++library_count].name = base::keep(name);
  return LibraryId{library_count};
}

void add_to_groups(LibraryId library, GroupSet groups) {
  for_each_group(groups, [=](unsigned group) {
    if (first_in_group[group] == LibraryId::none) first_in_group[group] = library;
  });
  all_library_groups |= groups;
  entry_of(library).groups |= groups;
}

void add_library_code(AddressRange code, LibraryId library, CodeKind kind) {
  const std::size_t index =
      std::ranges::find(regions(), 0, [](const Region& each) { return each.size.load(); }) -
      regions().begin();
  if (index == region_table.size()) return;
  region_table[index].begin = code.begin;
  region_table[index].library = library;
  region_table[index].kind = kind;
  region_table[index].size = code.size;
  region_count = std::max(region_count.load(), index + 1);
  if (kind == CodeKind::quiet) return;
  constexpr std::size_t page_size = std::size_t{1} << abi::page_shift;
  for (Address page = round_down(code.begin, page_size); page < code.end();
       page = page + page_size) {
    // Whoever loads a library orders that before any call of it.
    page_entry(raw(page)).store(1, std::memory_order_relaxed);
  }
}

void remove_library_code(AddressRange range) {
  for (Region& region : regions()) {
    if (range.contains(region.begin)) region.size = 0;
  }
}

void add_library_symbol(std::uint64_t hash, LibraryId library) {
  const CriticalSection critical;
  const base::Hold hold(lock);
  if (symbols.find(hash) == nullptr) symbols.insert(hash, library);
}

void note_implicit_sharing(LibraryId library) {
  entry_of(library).shares_implicitly = true;
  has_implicit_sharing = true;
}

// The innermost frame is the interceptor's, and the next its caller's.
LibraryId library_sharing(Address address) {
  const std::optional<Block> block = has_implicit_sharing ? block_at(address) : std::nullopt;
  if (!block || !block->info().is_private) return LibraryId::none;
  std::array<Pc, 2> frames{};
  const auto stack = static_cast<base::StackId>(block->info().stack);
  if (base::stack_table().frames(stack, frames).size() != frames.size()) return LibraryId::none;
  const LibraryId library = library_around(frames[1]);
  return entry_of(library).shares_implicitly ? library : LibraryId::none;
}

LibraryId library_with_symbol(std::uint64_t hash) {
  if (all_library_groups == 0) return LibraryId::none;
  const CriticalSection critical;
  const base::Hold hold(lock);
  const LibraryId* const found = symbols.find(hash);
  return found != nullptr ? *found : LibraryId::none;
}

void begin_loading_libraries() { loads_in_progress++; }

void end_loading_libraries() { loads_in_progress--; }

LibraryId opaque_library_at(Pc code) {
  const Region* const region = region_entered_at(code);
  return region != nullptr ? region->library.load() : LibraryId::none;
}

LibraryId unmodelled_library_at(Pc code) {
  const Region* const region = region_entered_at(code);
  return region != nullptr && region->kind == CodeKind::opaque ? region->library.load()
                                                               : LibraryId::none;
}

LibraryId library_around(Pc code) {
  const auto found =
      std::ranges::find_if(regions(), [=](const Region& each) { return each.contains(code); });
  return found != regions().end() ? found->library.load() : LibraryId::none;
}

std::string_view name_of(LibraryId library) { return entry_of(library).name; }

GroupSet groups_of(LibraryId library) { return entry_of(library).groups; }

LibraryId first_library_in(unsigned group) { return first_in_group[group]; }

[[gnu::noinline]] LibraryId decide(abi::Symbol& symbol) {
  // The caller may be a handler that has interrupted the holder of the lock.
  if (!is_initialized() || is_busy()) return LibraryId::none;
  const bool was_settled = loads_in_progress == 0;
  const LibraryId library = library_with_symbol(symbol.hash);
  const bool is_final = was_settled || library != LibraryId::none;
  // Pairs with the load in library_of().
  if (is_final) std::atomic_ref(symbol.library).store(library, std::memory_order_release);
  return library;
}

}  // namespace heddle::racert
