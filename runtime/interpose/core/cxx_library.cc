#include "runtime/interpose/core/cxx_library.h"

#include <algorithm>
#include <climits>
#include <span>
#include <string_view>

#include "base/arena.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/core/loaded_libraries.h"

namespace heddle::runtime {

constinit std::array<std::atomic<const CxxLibrary*>, 2> cxx_libraries{};

namespace {

using namespace std::string_view_literals;

constexpr std::array file_names{"/libstdc++.so"sv, "/libc++.so"sv};

// Everything else, such as locales and copy-on-write strings, may count references out of sight.
constexpr std::array symbols_that_act_for_user{
    "_ZNSt7__cxx1112basic_string"sv,
    "_ZNKSt7__cxx1112basic_string"sv,
    "_ZNSt7__cxx1115basic_stringbuf"sv,
    "_ZNSt15basic_streambuf"sv,
    "_ZSt16__ostream_insert"sv,
    "_ZNSt10_Sp_locker"sv,
    "_ZNSt3__112basic_string"sv,
    "_ZNKSt3__112basic_string"sv,
    "_ZNSt3__115basic_stringbuf"sv,
    "_ZNSt3__115basic_streambuf"sv,
    "_ZNSt3__18__sp_mut"sv,
};

constexpr std::size_t function_alignment = 16;

struct DynamicSymbols {
  std::span<const ElfW(Sym)> symbols;
  const char* names = nullptr;
};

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
  if (last < header->first_symbol) return 0;
  while ((chains[last - header->first_symbol] & 1) == 0) last++;
  return last + 1;
}

// The loader has already relocated the addresses in the dynamic section.
template <class T>
const T* find_dynamic_table(const dl_phdr_info& library, ElfW(Sxword) tag) {
  for (const ElfW(Phdr) & segment : std::span(library.dlpi_phdr, library.dlpi_phnum)) {
    if (segment.p_type != PT_DYNAMIC) continue;
    const auto* entry = pointer_to<ElfW(Dyn)>(Address{library.dlpi_addr + segment.p_vaddr});
    for (; entry->d_tag != DT_NULL; entry++) {
      if (entry->d_tag == tag) return pointer_to<T>(Address{entry->d_un.d_ptr});
    }
  }
  return nullptr;
}

DynamicSymbols dynamic_symbols_of(const dl_phdr_info& library) {
  const auto* hash = find_dynamic_table<std::uint32_t>(library, DT_GNU_HASH);
  if (hash == nullptr) return {};
  return {.symbols = {find_dynamic_table<ElfW(Sym)>(library, DT_SYMTAB), count_symbols(hash)},
          .names = find_dynamic_table<char>(library, DT_STRTAB)};
}

void mark_acting_for_user(CxxLibrary& library, AddressRange function) {
  const std::size_t offset = function.begin - library.code.begin;
  const std::size_t last = (offset + function.size - 1) / function_alignment;
  for (std::size_t bit = offset / function_alignment; bit <= last; bit++) {
    library.acts_for_user[bit / CHAR_BIT] |= 1U << (bit % CHAR_BIT);
  }
}

const CxxLibrary* describe(const dl_phdr_info& loaded) {
  const events::CriticalSection critical;
  auto* library =
      base::create<CxxLibrary>(extent_of(loaded, PF_X), extent_of(loaded, PF_W), nullptr);
  library->acts_for_user = static_cast<std::uint8_t*>(
      base::allocate((library->code.size / function_alignment / CHAR_BIT) + 1));

  const auto [symbols, names] = dynamic_symbols_of(loaded);
  for (const ElfW(Sym) & symbol : symbols) {
    const AddressRange function{Address{loaded.dlpi_addr + symbol.st_value}, symbol.st_size};
    if (function.size == 0 || !library->code.contains(function.begin)) continue;
    const std::string_view name = names + symbol.st_name;
    if (std::ranges::any_of(symbols_that_act_for_user,
                            [&](std::string_view prefix) { return name.starts_with(prefix); })) {
      mark_acting_for_user(*library, function);
    }
  }
  return library;
}

}  // namespace

void note_if_cxx_library(const dl_phdr_info& library) {
  const std::string_view path = library.dlpi_name;
  for (std::size_t i = 0; i < file_names.size(); i++) {
    if (path.find(file_names[i]) == std::string_view::npos) continue;
    if (cxx_libraries[i].load() == nullptr) cxx_libraries[i] = describe(library);
  }
}

bool cxx_library_acts_for_user(Pc code) {
  const Address address{raw(code)};
  for (const auto& slot : cxx_libraries) {
    const CxxLibrary* library = slot.load();
    if (library == nullptr || !library->code.contains(address)) continue;
    const std::size_t bit = (address - library->code.begin) / function_alignment;
    return ((library->acts_for_user[bit / CHAR_BIT] >> (bit % CHAR_BIT)) & 1) != 0;
  }
  return false;
}

}  // namespace heddle::runtime
