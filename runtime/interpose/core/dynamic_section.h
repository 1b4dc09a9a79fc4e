// What the dynamic section of a loaded program or library says.
#pragma once

#include <link.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/address.h"

namespace heddle::runtime {

class DynamicSection {
 public:
  explicit DynamicSection(const dl_phdr_info& library);

  // Those that it defines, and those that it needs.
  [[nodiscard]] std::span<const ElfW(Sym)> symbols() const;
  [[nodiscard]] std::string_view name_of(const ElfW(Sym) & symbol) const {
    return names_ + symbol.st_name;
  }

  // The default version of the symbol, or null if the library does not define it.
  [[nodiscard]] const ElfW(Sym) * find(std::string_view name) const;

  // Whether it needs a symbol whose name passes `test`.
  template <class Test>
  [[nodiscard]] bool needs_symbol(Test test) const {
    return std::ranges::any_of(symbols(), [&](const ElfW(Sym) & symbol) {
      return symbol.st_shndx == SHN_UNDEF && test(name_of(symbol));
    });
  }

  // Whether it was built with -race or with ThreadSanitizer.
  [[nodiscard]] bool is_instrumented() const;

  // Those of the procedure linkage table, and the others.
  [[nodiscard]] std::array<std::span<const ElfW(Rela)>, 2> relocations() const;

  // Empty if it has none.
  [[nodiscard]] std::string_view soname() const;

  // Calls `visit` with the name of each library that it needs.
  template <class Visit>
  void for_each_dependency(Visit visit) const {
    for (const ElfW(Dyn) & entry : entries_) {
      if (entry.d_tag == DT_NEEDED) visit(std::string_view(names_ + entry.d_un.d_val));
    }
  }

 private:
  template <class T>
  const T* find_table(ElfW(Sxword) tag) const;

  Address bias_;
  std::span<const ElfW(Dyn)> entries_;
  const char* names_ = nullptr;
  const std::uint32_t* gnu_hash_ = nullptr;
};

}  // namespace heddle::runtime
