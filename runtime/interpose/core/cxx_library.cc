#include "runtime/interpose/core/cxx_library.h"

#include <algorithm>
#include <climits>
#include <string_view>

#include "base/arena.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/core/dynamic_section.h"
#include "runtime/interpose/core/loaded_libraries.h"

namespace heddle::runtime {

constinit std::array<std::atomic<const CxxLibrary*>, 2> cxx_libraries{};

namespace {

using namespace std::string_view_literals;

constexpr std::array file_names{"/libstdc++.so"sv, "/libc++.so"sv};

// Everything else, such as locales and copy-on-write strings, may count references out of sight.
constexpr std::array symbols_that_act_for_user{
    "_ZNSt7__cxx1112basic_string"sv,    "_ZNKSt7__cxx1112basic_string"sv,
    "_ZNSt7__cxx1115basic_stringbuf"sv, "_ZNSt15basic_streambuf"sv,
    "_ZSt16__ostream_insert"sv,         "_ZNSt10_Sp_locker"sv,
    "_ZNSt18condition_variable"sv,      "_ZNSt3__112basic_string"sv,
    "_ZNKSt3__112basic_string"sv,       "_ZNSt3__115basic_stringbuf"sv,
    "_ZNSt3__115basic_streambuf"sv,     "_ZNSt3__18__sp_mut"sv,
    "_ZNSt3__118condition_variable"sv,
};

constexpr std::size_t function_alignment = 16;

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

  const DynamicSection section(loaded);
  for (const ElfW(Sym) & symbol : section.symbols()) {
    const AddressRange function{Address{loaded.dlpi_addr + symbol.st_value}, symbol.st_size};
    if (function.size == 0 || !library->code.contains(function.begin)) continue;
    const std::string_view name = section.name_of(symbol);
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
