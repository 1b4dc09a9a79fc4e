#include "cli/libraries.h"

#include <fcntl.h>
#include <gelf.h>
#include <libelf.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <memory>
#include <tuple>
#include <vector>

#include "base/file.h"
#include "base/strings.h"
#include "cli/error.h"
#include "cli/process.h"
#include "cli/report/text.h"

namespace heddle::cli {
namespace {

// The runtime has had this hook for as long as it has listed libraries.
constexpr std::string_view mark_of_runtime = "__heddle_cross_out";

struct Library {
  std::string kind;
  std::string reason;
  std::string name;
};

bool exports(Elf* file, std::string_view name) {
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(file, section)) != nullptr;) {
    GElf_Shdr header{};
    if (gelf_getshdr(section, &header) == nullptr || header.sh_type != SHT_DYNSYM) continue;
    Elf_Data* const table = elf_getdata(section, nullptr);
    GElf_Sym symbol{};
    for (int index = 0; gelf_getsym(table, index, &symbol) != nullptr; index++) {
      const char* const found = elf_strptr(file, header.sh_link, symbol.st_name);
      if (found != nullptr && found == name && symbol.st_shndx != SHN_UNDEF) return true;
    }
  }
  return false;
}

// Any other program would ignore the request, and simply run.
void require_race_build(const std::string& program) {
  const base::File file(program, O_RDONLY | O_NONBLOCK);
  if (file.error() != base::Error::none) {
    throw Error(
        "cannot read " + report::quoted(program) + ": " + std::string(describe(file.error())),
        "Give the path of an executable");
  }
  if (struct stat status{};
      fstat(file.descriptor(), &status) == 0 && (status.st_mode & (S_ISUID | S_ISGID)) != 0) {
    throw Error(report::quoted(program) + " changes its user or group when it starts",
                "Give a copy without the set-user-ID and set-group-ID bits");
  }
  elf_version(EV_CURRENT);
  const std::unique_ptr<Elf, decltype(&elf_end)> elf(
      elf_begin(file.descriptor(), ELF_C_READ_MMAP, nullptr), elf_end);
  if (!exports(elf.get(), mark_of_runtime)) {
    throw Error(report::quoted(program) + " is not an executable with this release's race runtime",
                "Link it with heddle-cc -race or heddle-c++ -race");
  }
}

std::vector<Library> ask(const std::string& program) {
  setenv("HEDDLE_LIST_LIBRARIES", "1", 1);
  setenv("HEDDLE_JOURNAL", "", 1);
  const Captured run = run_captured({std::filesystem::absolute(program)});
  if (!run.outcome.exited_with(0)) {
    throw Error(
        report::quoted(program) + " does not start: " + report::printable(base::trim(run.output)),
        "Run heddle doctor where the program can run");
  }
  std::vector<Library> libraries;
  for (std::string_view rest = run.output; !rest.empty();) {
    std::string_view line = base::take_field(rest, '\n');
    Library library{.kind = report::printable(base::take_field(line, '\t')),
                    .reason = report::printable(base::take_field(line, '\t')),
                    .name = report::printable(line)};
    if (!library.name.empty()) libraries.push_back(std::move(library));
  }
  return libraries;
}

}  // namespace

void list_libraries(const std::string& program) {
  require_race_build(program);
  std::vector<Library> libraries = ask(program);
  std::ranges::sort(libraries, {},
                    [](const Library& each) { return std::tie(each.kind, each.name); });
  std::size_t width = 0;
  for (const Library& library : libraries) width = std::max(width, library.name.size());
  for (const Library& library : libraries) {
    std::printf("%-10s%-*s  %s\n", library.kind.c_str(), static_cast<int>(width),
                library.name.c_str(), library.reason.c_str());
  }
  if (std::ranges::count(libraries, "opaque", &Library::kind) == 0) return;
  std::puts(
      "\nA race that an opaque library may have ordered is only noted, as unconfirmed. To settle\n"
      "such races, rebuild that library with -race.");
}

}  // namespace heddle::cli
