#include "runtime/interpose/prebuilt/library.h"

#include <algorithm>
#include <array>
#include <span>

#include "base/path.h"
#include "runtime/interpose/core/dynamic_section.h"
#include "runtime/interpose/prebuilt/instructions.h"
#include "runtime/interpose/prebuilt/replacement.h"

namespace heddle::runtime {
namespace {

// The plugin describes the calls of libatomic.
constexpr auto system_libraries = std::to_array<std::string_view>(
    {"ld-linux", "linux-vdso.so", "libc.so", "libm.so", "libmvec.so", "libpthread.so", "libdl.so",
     "librt.so", "libutil.so", "libanl.so", "libresolv.so", "libnss_", "libgcc_s.so",
     "libatomic.so", "libstdc++.so", "libc++.so", "libc++abi.so", "libunwind.so", "libheddle"});

bool can_order_by_itself(const dl_phdr_info& library, const DynamicSection& section) {
  // A futex is reached through syscall().
  const auto may_order = [](std::string_view name) {
    return name == "syscall" || name.starts_with("__atomic_");
  };
  const auto has_ordering_code = [&](const ElfW(Phdr) & segment) {
    const auto* code = pointer_to<const std::uint8_t>(Address{library.dlpi_addr + segment.p_vaddr});
    return segment.p_type == PT_LOAD && (segment.p_flags & PF_X) != 0 &&
           ((segment.p_flags & PF_R) == 0 || has_ordering_instruction({code, segment.p_filesz}));
  };
  return section.needs_symbol(may_order) ||
         std::ranges::any_of(std::span(library.dlpi_phdr, library.dlpi_phnum), has_ordering_code);
}

}  // namespace

std::string_view name_of(const dl_phdr_info& library) {
  const std::string_view soname = DynamicSection(library).soname();
  return soname.empty() ? base::file_name_of(library.dlpi_name) : soname;
}

LibraryNature examine(const dl_phdr_info& library) {
  const DynamicSection section(library);
  const bool is_program = library.dlpi_name[0] == '\0';
  if (is_program || section.is_instrumented()) return {.kind = LibraryKind::checked};
  const std::string_view name = name_of(library);
  if (std::ranges::any_of(system_libraries,
                          [=](std::string_view each) { return name.starts_with(each); })) {
    return {.kind = LibraryKind::system};
  }
  if (const Model* model = model_of(name); model != nullptr && fits_replacements(section))
    return {.kind = LibraryKind::modelled, .model = model};
  return {.kind = can_order_by_itself(library, section) ? LibraryKind::opaque : LibraryKind::quiet};
}

}  // namespace heddle::runtime
