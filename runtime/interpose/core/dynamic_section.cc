#include "runtime/interpose/core/dynamic_section.h"

#include <algorithm>
#include <cstdint>
#include <utility>

namespace heddle::runtime {
namespace {

// The defined symbols are sorted by bucket. Each has a word with its hash, whose lowest bit marks
// the last of a bucket.
class GnuHashTable {
 public:
  explicit GnuHashTable(const std::uint32_t* words) : first_symbol_(words[1]) {
    const auto* filter = reinterpret_cast<const ElfW(Addr)*>(words + 4);
    buckets_ = {reinterpret_cast<const std::uint32_t*>(filter + words[2]), words[0]};
  }

  [[nodiscard]] std::size_t count_symbols() const {
    const std::uint32_t last = std::ranges::max(buckets_);
    return last < first_symbol_ ? first_symbol_ : end_of_bucket(last);
  }

  // The indices between which a symbol of this name would be.
  [[nodiscard]] std::pair<std::size_t, std::size_t> candidates(std::string_view name) const {
    std::uint32_t hash = 5381;
    for (const char each : name) hash = (hash * 33) + static_cast<unsigned char>(each);
    const std::uint32_t first = buckets_.data()[hash % buckets_.size()];
    return {first, first < first_symbol_ ? first : end_of_bucket(first)};
  }

 private:
  [[nodiscard]] std::size_t end_of_bucket(std::size_t index) const {
    const std::uint32_t* const hashes = buckets_.data() + buckets_.size();
    while ((hashes[index - first_symbol_] & 1) == 0) index++;
    return index + 1;
  }

  std::uint32_t first_symbol_;
  std::span<const std::uint32_t> buckets_;
};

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
  gnu_hash_ = find_table<std::uint32_t>(DT_GNU_HASH);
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
  return {table, gnu_hash_ != nullptr ? GnuHashTable(gnu_hash_).count_symbols() : 0};
}

const ElfW(Sym) * DynamicSection::find(std::string_view name) const {
  constexpr ElfW(Versym) not_the_default = 0x8000;
  auto [index, end] = gnu_hash_ != nullptr ? GnuHashTable(gnu_hash_).candidates(name)
                                           : std::pair(std::size_t{0}, symbols().size());
  const auto* const table = find_table<ElfW(Sym)>(DT_SYMTAB);
  for (; index != end; index++) {
    if (table[index].st_shndx == SHN_UNDEF || name_of(table[index]) != name) continue;
    const auto* const versions = find_table<ElfW(Versym)>(DT_VERSYM);
    if (versions == nullptr || (versions[index] & not_the_default) == 0) return &table[index];
  }
  return nullptr;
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
