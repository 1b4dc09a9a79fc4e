// `libraries` is used only inside dl_iterate_phdr(). The loader's lock then keeps out other
// threads, and keeps every library mapped.
#include "runtime/interpose/prebuilt/survey.h"

#include <sys/auxv.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <span>
#include <utility>

#include "base/fatal.h"
#include "base/file.h"
#include "base/path.h"
#include "base/stack_walker.h"
#include "base/strings.h"
#include "base/vector.h"
#include "runtime/events/process/code.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/dynamic_section.h"
#include "runtime/interpose/core/loaded_libraries.h"
#include "runtime/interpose/prebuilt/library.h"
#include "runtime/interpose/prebuilt/replacement.h"

namespace heddle::runtime {
namespace {

using events::CodeKind;
using events::GroupSet;
using events::LibraryId;

struct Library {
  dl_phdr_info loaded;
  std::string_view name;
  LibraryNature nature;
  std::string_view opaque_through;  // The library that it needs, if it is quiet in itself.
  GroupSet groups = 0;
  LibraryId id = LibraryId::none;
  bool has_claimed_symbols = false;
  bool is_present = true;

  // The empty name stands for the library as a whole.
  [[nodiscard]] bool is_opaque(std::string_view function = {}) const {
    return nature.kind == LibraryKind::opaque ||
           (can_be_entered() && nature.model->is_opaque(name, function));
  }
  [[nodiscard]] CodeKind code_kind() const {
    if (nature.model == nullptr) return CodeKind::opaque;
    return is_opaque() ? CodeKind::partly_modelled : CodeKind::quiet;
  }
  [[nodiscard]] bool can_be_entered() const {
    return nature.kind == LibraryKind::opaque ||
           (nature.model != nullptr && nature.model->is_opaque != nullptr);
  }
};

// In the order in which they were loaded, which is nearly that in which symbols are looked up.
constinit base::Vector<Library> libraries;
constinit std::atomic<std::size_t> groups_made = 0;
constinit thread_local int own_loads = 0;

// Returns whether it is new.
bool note_present(const dl_phdr_info& loaded) {
  const std::string_view name = name_of(loaded);
  for (Library& known : libraries) {
    if (known.loaded.dlpi_phdr != loaded.dlpi_phdr || known.name != name) continue;
    known.loaded = loaded;
    known.is_present = true;
    return false;
  }
  const LibraryNature nature = examine(loaded);
  if (nature.kind == LibraryKind::system ||
      (nature.model != nullptr && !nature.model->checks_accesses)) {
    note_unchecked_code(extent_of(loaded, PF_X));
  }
  const events::CriticalSection critical;
  libraries.push_back({.loaded = loaded, .name = base::keep(name), .nature = nature});
  return true;
}

struct Dependency {
  Library* user;
  Library* used;
};

void list_dependencies(base::Vector<Dependency>& all) {
  for (Library& user : libraries) {
    DynamicSection(user.loaded).for_each_dependency([&](std::string_view name) {
      Library* used = std::ranges::find(libraries, base::file_name_of(name), &Library::name);
      if (used != libraries.end()) all.push_back({.user = &user, .used = used});
    });
  }
}

// Repeats `visit` for each library and each one that it needs, until it changes nothing.
template <class Visit>
void settle(const base::Vector<Dependency>& all, Visit visit) {
  while (
      std::ranges::count_if(all, [&](Dependency each) { return visit(*each.user, *each.used); })) {
  }
}

// Whether a call of this symbol enters the library.
bool is_entry(const Library& library, const ElfW(Sym) & symbol, std::string_view name) {
  return library.is_opaque(name) &&
         (library.nature.model == nullptr ||
          !is_replaced(Address{library.loaded.dlpi_addr + symbol.st_value}));
}

// A library that calls only what a model describes adds nothing that is unseen.
bool enters(const Library& user, const Library& used) {
  if (used.is_opaque() || !used.can_be_entered()) return used.is_opaque();
  const DynamicSection section(used.loaded);
  return DynamicSection(user.loaded).needs_symbol([&](std::string_view name) {
    const ElfW(Sym)* const symbol = section.find(name);
    return symbol != nullptr && is_entry(used, *symbol, name);
  });
}

bool inherit_opacity(Library& user, const Library& used) {
  if (user.nature.kind != LibraryKind::quiet || !enters(user, used)) return false;
  user.nature.kind = LibraryKind::opaque;
  user.opaque_through = used.name;
  return true;
}

// A task may enter one library, and another come out of a second, if either uses the other or both
// use a third.
bool share_groups(Library& user, Library& used) {
  if (user.groups == used.groups) return false;
  const bool are_related = (user.is_opaque() && enters(user, used)) ||
                           (user.can_be_entered() && user.nature.model != nullptr &&
                            user.nature.model == used.nature.model);
  if (!are_related) return false;
  user.groups = used.groups = user.groups | used.groups;
  return true;
}

void form_groups() {
  const events::CriticalSection critical;
  base::Vector<Dependency> dependencies;
  list_dependencies(dependencies);
  settle(dependencies, inherit_opacity);
  settle(dependencies, share_groups);
  for (Library& library : libraries) {
    if (!library.can_be_entered() || library.groups != 0) continue;
    library.groups = GroupSet{1} << std::min(groups_made++, events::most_library_groups - 1);
    settle(dependencies, share_groups);
  }
  dependencies.release();
}

void claim_symbols(const Library& library) {
  const DynamicSection section(library.loaded);
  const bool is_opaque_as_a_whole = library.is_opaque();
  for (const ElfW(Sym) & symbol : section.symbols()) {
    if (symbol.st_shndx == SHN_UNDEF) continue;
    const std::string_view name = section.name_of(symbol);
    const Address function{library.loaded.dlpi_addr + symbol.st_value};
    const LibraryId entered = is_entry(library, symbol, name) ? library.id : LibraryId::none;
    events::add_library_symbol(events::hash_of_symbol(name), entered);
    if (entered == LibraryId::none) continue;
    if (!is_opaque_as_a_whole) {
      events::add_library_code({.begin = function, .size = 1}, entered, CodeKind::opaque);
    } else if (const std::string_view family = events::family_of(name); !family.empty()) {
      events::add_library_symbol(events::hash_of_family(family), entered);
    }
  }
}

// In a program that is not position-independent, the address of a library's function is that of a
// stub in the program.
void add_stubs(const Library& program) {
  const DynamicSection section(program.loaded);
  for (const ElfW(Sym) & symbol : section.symbols()) {
    if (symbol.st_shndx != SHN_UNDEF || symbol.st_value == 0) continue;
    const LibraryId library =
        events::library_with_symbol(events::hash_of_symbol(section.name_of(symbol)));
    if (library == LibraryId::none) continue;
    const Address stub{program.loaded.dlpi_addr + symbol.st_value};
    events::add_library_code({.begin = stub, .size = 1}, library, CodeKind::opaque);
  }
}

void describe_to_engine() {
  for (Library& library : libraries) {
    if (!library.can_be_entered()) continue;
    const bool is_new = library.id == LibraryId::none;
    if (is_new) library.id = events::add_opaque_library(library.name);
    events::add_to_groups(library.id, library.groups);
    if (!is_new) continue;
    events::add_library_code(extent_of(library.loaded, PF_X), library.id, library.code_kind());
    if (library.nature.model != nullptr && library.nature.model->shares_blocks_implicitly) {
      events::note_implicit_sharing(library.id);
    }
  }
  // A name belongs to the first library that has it. Those after the last opaque one do not matter.
  Library* end = libraries.end();
  while (end != libraries.begin() && !end[-1].can_be_entered()) end--;
  for (Library& library : std::span(libraries.begin(), end)) {
    if (!std::exchange(library.has_claimed_symbols, true)) claim_symbols(library);
  }
}

void survey_under_lock() {
  const bool is_first = libraries.empty();
  for (Library& known : libraries) known.is_present = false;
  bool has_new = false;
  for_each_library([&](const dl_phdr_info& loaded) { has_new |= note_present(loaded); });
  libraries.resize(std::ranges::remove(libraries, false, &Library::is_present).begin() -
                   libraries.begin());
  if (!has_new) return;
  replace_functions();
  if (is_first) tell_models(&Model::before_constructors);
  form_groups();
  describe_to_engine();
  if (is_first) add_stubs(libraries[0]);
}

void append_kind(base::Text& text, const Library& library) {
  switch (library.nature.kind) {
    case LibraryKind::checked:
      text.append("checked\tbuilt with -race");
      break;
    case LibraryKind::system:
      text.append("modelled\tpart of the C or C++ runtime");
      break;
    case LibraryKind::modelled:
      text.append("modelled\t", library.is_opaque() ? "in part; its other functions count as opaque"
                                                    : "Heddle knows how it synchronizes");
      break;
    case LibraryKind::quiet:
      text.append("modelled\thas no atomics or futexes of its own");
      break;
    case LibraryKind::opaque:
      text.append("opaque\t", library.opaque_through.empty() ? "has atomics or futexes" : "uses ",
                  library.opaque_through);
      break;
  }
}

}  // namespace

void survey_libraries() {
  // The loader's lock is recursive.
  dl_iterate_phdr(
      [](dl_phdr_info* /*first*/, std::size_t /*size*/, void* /*context*/) {
        survey_under_lock();
        return 1;
      },
      nullptr);
}

LoadingLibraries::LoadingLibraries() {
  own_loads++;
  events::begin_loading_libraries();
}

LoadingLibraries::~LoadingLibraries() {
  events::end_loading_libraries();
  own_loads--;
}

void list_libraries_if_asked(char** environment) {
  if (getauxval(AT_SECURE) != 0 || !base::find_variable(environment, "HEDDLE_LIST_LIBRARIES"))
    return;
  base::Text text;
  for (const Library& library : libraries) {
    if (library.name.empty()) continue;
    append_kind(text, library);
    text.append('\t', library.name, '\n');
  }
  base::write_all(STDOUT_FILENO, text.view());
  base::exit_now(0);
}

// A library's constructor runs without having been entered, and may start its threads through
// std::thread. So only the stack tells.
LibraryId library_of_new_thread(Pc routine, Pc creator) {
  if (events::running_library() != LibraryId::none) return events::running_library();
  if (groups_made == 0 && own_loads == 0) return LibraryId::none;
  if (own_loads > 0) survey_libraries();
  if (const LibraryId library = events::opaque_library_at(routine); library != LibraryId::none) {
    return library;
  }
  if (events::is_instrumented(routine)) return LibraryId::none;
  std::array<Pc, 16> buffer{};
  const std::span<Pc> frames =
      base::walk_stack(base::Registers::current(), base::StackOwner::this_thread, buffer);
  for (const Pc pc : std::span(std::ranges::find(frames, creator), frames.end())) {
    if (events::is_instrumented(pc)) break;
    if (const LibraryId library = events::opaque_library_at(pc); library != LibraryId::none) {
      return library;
    }
  }
  return LibraryId::none;
}

}  // namespace heddle::runtime
