#include "runtime/interpose/prebuilt/replacement.h"

#include <algorithm>
#include <span>

#include "base/fatal.h"
#include "base/strings.h"
#include "base/vector.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/core/cpu.h"
#include "runtime/interpose/core/loaded_libraries.h"
#include "runtime/interpose/prebuilt/patching.h"

namespace heddle::runtime {

// The linker defines these around the section.
extern Replacement first_replacement asm("__start_heddle_replacements");
extern Replacement end_of_replacements asm("__stop_heddle_replacements");

namespace {

std::span<Replacement> replacements() { return {&first_replacement, &end_of_replacements}; }

bool matches(std::string_view pattern, std::string_view name) {
  if (!base::contains(pattern, "*")) return name == pattern;
  return base::take_prefix(name, base::take_field(pattern, '*')) && name.ends_with(pattern);
}

bool is_for(const Replacement& replacement, std::string_view soname) {
  return soname.starts_with(replacement.soname);
}

// Null if the library does not define it.
const ElfW(Sym) * find_symbol(const DynamicSection& library, std::string_view pattern) {
  if (!base::contains(pattern, "*")) return library.find(pattern);
  for (const ElfW(Sym) & symbol : library.symbols()) {
    if (symbol.st_shndx != SHN_UNDEF && matches(pattern, library.name_of(symbol))) return &symbol;
  }
  return nullptr;
}

// Returns whether the library has any.
bool find_real_functions_in(const dl_phdr_info& library) {
  const DynamicSection section(library);
  const std::string_view soname = section.soname();
  const auto is_its_own = [=](const Replacement& each) { return is_for(each, soname); };
  if (std::ranges::none_of(replacements(), is_its_own) || section.is_instrumented() ||
      !fits_replacements(section)) {
    return false;
  }
  for (Replacement& each : replacements()) {
    if (!is_its_own(each) || each.is_refused) continue;
    each.real =
        pointer_to(Address{library.dlpi_addr + find_symbol(section, each.symbol)->st_value});
  }
  return true;
}

// Where the loader will bind an import. LLVM's OpenMP runtime has the names of GCC's, for example.
void* first_definition_of(std::string_view name) {
  void* first = nullptr;
  for_each_library([&](const dl_phdr_info& library) {
    const ElfW(Sym)* const symbol = first == nullptr ? DynamicSection(library).find(name) : nullptr;
    if (symbol != nullptr) first = pointer_to(Address{library.dlpi_addr + symbol->st_value});
  });
  return first;
}

void replace_imports_of(const dl_phdr_info& library, std::span<const Replacement* const> active) {
  const DynamicSection section(library);
  const bool replaces_own_calls =
      section.soname().starts_with("libstdc++.so") || section.soname().starts_with("libc++.so");
  const std::span<const ElfW(Sym)> symbols = section.symbols();
  const AddressRange code = extent_of(library, PF_X);
  const AddressRange data = extent_of(library, PF_W);
  for (const std::span<const ElfW(Rela)> table : section.relocations()) {
    for (const ElfW(Rela) & relocation : table) {
      const Address place{library.dlpi_addr + relocation.r_offset};
      if (!stores_address_of_symbol(relocation) || !data.contains(place)) continue;
      const ElfW(Sym) & symbol = symbols.data()[ELF64_R_SYM(relocation.r_info)];
      if (symbol.st_shndx != SHN_UNDEF && !replaces_own_calls) continue;
      void** const import = pointer_to<void*>(place);
      // An import that the loader has not bound yet leads back into its own library.
      const bool is_unbound = code.contains(address_of(*import)) && is_bound_lazily(relocation);
      const std::string_view name = section.name_of(symbol);
      const auto found = std::ranges::find_if(active, [&](const Replacement* each) {
        return (is_unbound || *import == each->real) && matches(each->symbol, name);
      });
      if (found == active.end() || *import == (*found)->own ||
          (is_unbound && first_definition_of(name) != (*found)->real)) {
        continue;
      }
      if (!overwrite_pointer(library, import, (*found)->own)) {
        base::warn("the kernel does not let Heddle observe calls of ", name,
                   ", so reports may be false. Allow mprotect on the program's libraries.");
      }
    }
  }
}

}  // namespace

bool fits_replacements(const DynamicSection& library) {
  const std::string_view soname = library.soname();
  return std::ranges::all_of(replacements(), [&](const Replacement& each) {
    return !is_for(each, soname) ||
           (find_symbol(library, each.symbol) == nullptr) == each.is_refused;
  });
}

void replace_functions() {
  bool has_any = false;
  for_each_library([&](const dl_phdr_info& each) { has_any |= find_real_functions_in(each); });
  if (!has_any) return;
  const events::CriticalSection critical;
  base::Vector<const Replacement*> active;
  for (const Replacement& each : replacements()) {
    if (each.real != nullptr && each.own != nullptr) active.push_back(&each);
  }
  for_each_library([&](const dl_phdr_info& each) { replace_imports_of(each, active); });
  active.release();
}

bool is_replaced(Address function) {
  return std::ranges::any_of(replacements(), [=](const Replacement& each) {
    return each.own != nullptr && address_of(each.real) == function;
  });
}

}  // namespace heddle::runtime
