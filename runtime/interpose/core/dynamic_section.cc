#include "runtime/interpose/core/dynamic_section.h"

#include <algorithm>
#include <cstdint>

namespace heddle::runtime {
namespace {

// Only the hash table knows how many symbols there are: the last is at the end of the last chain.
std::size_t count_symbols(const std::uint32_t* gnu_hash) {
  struct Header {
    std::uint32_t bucket_count;
    std::uint32_t first_symbol;
    std::uint32_t filter_words;
    std::uint32_t filter_shift;
  };
  const auto* header = reinterpret_cast<const Header*>(gnu_hash);
  const auto* filter = reinterpret_cast<const ElfW(Addr)*>(header + 1);
  const auto* buckets = reinterpret_cast<const std::uint32_t*>(filter + header->filter_words);
  const std::uint32_t* chains = buckets + header->bucket_count;
  std::uint32_t last = *std::max_element(buckets, chains);
  if (last < header->first_symbol) return header->first_symbol;
  while ((chains[last - header->first_symbol] & 1) == 0) last++;
  return last + 1;
}

}  // namespace

DynamicSection::DynamicSection(const dl_phdr_info& library) : bias_(Address{library.dlpi_addr}) {
  for (const ElfW(Phdr) & segment : std::span(library.dlpi_phdr, library.dlpi_phnum)) {
    if (segment.p_type != PT_DYNAMIC) continue;
    const auto* first = pointer_to<const ElfW(Dyn)>(bias_ + segment.p_vaddr);
    const auto* end = first;
    while (end->d_tag != DT_NULL) end++;
    entries_ = {first, end};
  }
  names_ = find_table<char>(DT_STRTAB);
}

// The loader has relocated these addresses, unless the section is read-only.
template <class T>
const T* DynamicSection::find_table(ElfW(Sxword) tag) const {
  const auto entry = std::ranges::find(entries_, tag, &ElfW(Dyn)::d_tag);
  if (entry == entries_.end()) return nullptr;
  const Address address{entry->d_un.d_ptr};
  return pointer_to<const T>(address < bias_ ? bias_ + raw(address) : address);
}

std::span<const ElfW(Sym)> DynamicSection::symbols() const {
  const auto* table = find_table<ElfW(Sym)>(DT_SYMTAB);
  // The older table has a chain for each symbol, and their number is its second word.
  if (const auto* hash = find_table<std::uint32_t>(DT_HASH)) return {table, hash[1]};
  const auto* gnu_hash = find_table<std::uint32_t>(DT_GNU_HASH);
  return {table, gnu_hash != nullptr ? count_symbols(gnu_hash) : 0};
}

bool DynamicSection::is_instrumented() const {
  return needs_symbol(
      [](std::string_view name) { return name == "__heddle_init" || name == "__tsan_init"; });
}

std::array<std::span<const ElfW(Rela)>, 2> DynamicSection::relocations() const {
  const auto table = [&](ElfW(Sxword) address_tag, ElfW(Sxword) size_tag) {
    const auto size = std::ranges::find(entries_, size_tag, &ElfW(Dyn)::d_tag);
    const std::size_t bytes = size != entries_.end() ? size->d_un.d_val : 0;
    return std::span(find_table<ElfW(Rela)>(address_tag), bytes / sizeof(ElfW(Rela)));
  };
  return {table(DT_JMPREL, DT_PLTRELSZ), table(DT_RELA, DT_RELASZ)};
}

std::string_view DynamicSection::soname() const {
  const auto entry = std::ranges::find(entries_, DT_SONAME, &ElfW(Dyn)::d_tag);
  return entry != entries_.end() ? names_ + entry->d_un.d_val : "";
}

}  // namespace heddle::runtime
