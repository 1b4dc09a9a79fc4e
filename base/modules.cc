// The lock guards the entries, each of which is loaded or unloaded. Only a reading of the mappings
// changes that, and none is ever removed, so a stack can be named long after its library has gone.
// The Module that a caller gets is complete before it is listed and never changes, so it needs no
// lock. Libraries come and go without the lock. One that has come is found by the first question
// about it, and one that goes is known only if the list was refreshed while it was there.
#include "base/modules.h"

#include <elf.h>
#include <sys/uio.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "base/plain_frames.h"
#include "base/strings.h"
#include "base/system_call.h"
#include "base/text.h"

namespace heddle::base {
namespace {

constinit ModuleList shared_list;

// One line of /proc/PID/maps.
struct Mapping {
  Address begin{};
  bool readable = false;
  bool executable = false;
  bool starts_file = false;
  std::string_view path;
};

Mapping parse_mapping(std::string_view line) {
  std::string_view range = take_field(line, ' ');
  const std::string_view rights = take_field(line, ' ');
  const std::string_view offset = take_field(line, ' ');
  take_field(line, ' ');  // The device.
  take_field(line, ' ');  // The inode.
  return {.begin = Address{parse_number(take_field(range, '-'), 16).value_or(0)},
          .readable = rights.starts_with('r'),
          .executable = contains(rights, "x"),
          .starts_file = parse_number(offset, 16) == 0,
          .path = skip_any(line, " ")};
}

// Through the kernel where a sandbox allows it, since another thread may be unloading the library.
template <class T>
bool read_memory(Address address, T& value) {
  const iovec to{.iov_base = &value, .iov_len = sizeof(T)};
  const iovec from{.iov_base = pointer_to(address), .iov_len = sizeof(T)};
  const long result =
      system_call(SYS_process_vm_readv, system_call(SYS_gettid), &to, 1, &from, 1, 0);
  if (result >= 0 || result == -EFAULT) return result == sizeof(T);
  std::memcpy(&value, from.iov_base, sizeof(T));
  return true;
}

// False unless there are ELF headers at `start`.
template <class Visit>
bool for_each_segment(Address start, Visit visit) {
  Elf64_Ehdr header{};
  if (!read_memory(start, header) || std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0) {
    return false;
  }
  for (std::size_t index = 0; index < header.e_phnum; index++) {
    Elf64_Phdr segment{};
    if (!read_memory(start + header.e_phoff + (index * sizeof(segment)), segment)) return false;
    visit(segment);
  }
  return true;
}

// Fills in the range and the bias from the ELF headers at `start`.
bool read_layout(Address start, Module& module) {
  std::size_t lowest = SIZE_MAX;
  std::size_t highest = 0;
  const bool is_elf = for_each_segment(start, [&](const Elf64_Phdr& segment) {
    if (segment.p_type != PT_LOAD) return;
    lowest = std::min<std::size_t>(lowest, segment.p_vaddr - segment.p_offset);
    highest = std::max<std::size_t>(highest, segment.p_vaddr + segment.p_memsz);
  });
  if (!is_elf) return false;
  module.bias = start - lowest;
  module.range = {.begin = start, .size = highest - lowest};
  return lowest < highest;
}

void read_build_id(AddressRange notes, std::size_t alignment, Module& module) {
  constexpr std::size_t longest = 64;
  Elf64_Nhdr note{};
  for (Address at = notes.begin; notes.contains(at) && read_memory(at, note);) {
    const Address bytes = round_up(at + sizeof note + note.n_namesz, alignment);
    at = round_up(bytes + note.n_descsz, alignment);
    if (note.n_type != NT_GNU_BUILD_ID || note.n_namesz != sizeof ELF_NOTE_GNU) continue;
    Text digits;
    std::uint8_t byte = 0;
    for (std::size_t i = 0; i < note.n_descsz && i < longest && read_memory(bytes + i, byte); i++) {
      constexpr std::string_view hexadecimal = "0123456789abcdef";
      digits.append(hexadecimal[byte / 16], hexadecimal[byte % 16]);
    }
    module.build_id = keep(digits.view());
  }
}

// Fills in what a profile's reader needs to find the module's file, and its code in there.
void read_identity(Module& module) {
  for_each_segment(module.range.begin, [&](const Elf64_Phdr& segment) {
    const AddressRange range{.begin = module.bias + segment.p_vaddr, .size = segment.p_memsz};
    if (segment.p_type == PT_NOTE) read_build_id(range, segment.p_align == 8 ? 8 : 4, module);
    if (segment.p_type != PT_LOAD || (segment.p_flags & PF_X) == 0) return;
    if (module.code.size == 0) {
      module.code.begin = round_down(range.begin, page_size);
      module.code_offset = segment.p_offset - (range.begin - module.code.begin);
    }
    module.code.size = round_up(range.end(), page_size) - module.code.begin;
  });
}

// Undoes the one escape that the kernel applies to paths.
void append_unescaped(Text& text, std::string_view path) {
  while (!path.empty()) text.append(take_prefix(path, "\\012") ? "\n" : take(path, 1));
}

// The address of the program's own ELF program headers.
Address find_program_headers() {
  Text bytes;
  read_file("/proc/thread-self/auxv", page_size, bytes);
  for (std::string_view rest = bytes.view(); rest.size() >= sizeof(Elf64_auxv_t);) {
    Elf64_auxv_t entry{};
    std::memcpy(&entry, take(rest, sizeof(entry)).data(), sizeof(entry));
    if (entry.a_type == AT_PHDR) return Address{entry.a_un.a_val};
  }
  return {};
}

}  // namespace

ModuleList& module_list() { return shared_list; }

void ModuleList::refresh() {
  const Hold hold(lock_);
  read_mappings();
}

void ModuleList::read_mappings() {
  Text maps;
  // /proc/self would be empty once the main thread has ended.
  if (read_file("/proc/thread-self/maps", SIZE_MAX, maps) != Error::none) return;
  const Address program_headers = entries_.empty() ? find_program_headers() : Address{};
  for (Entry& entry : entries_) entry.seen = false;

  // A module is a mapping of the start of a file, with code in it or in a later part of that file.
  Mapping start;
  for (std::string_view rest = maps.view(); !rest.empty();) {
    const Mapping mapping = parse_mapping(take_field(rest, '\n'));
    if (!mapping.path.starts_with('/')) continue;
    Module found;
    // A linker that packs its segments maps the file's first page more than once.
    const bool same_module = mapping.path == start.path && read_layout(start.begin, found) &&
                             found.range.contains(mapping.begin);
    if (!same_module) {
      if (!mapping.starts_file || !mapping.readable) continue;
      start = mapping;
    }
    if (!mapping.executable || !read_layout(start.begin, found)) continue;
    Text path;
    append_unescaped(path, mapping.path);
    found.path = path.view();
    found.is_program = found.range.contains(program_headers);
    note_loaded(found);
  }

  for (Entry& entry : entries_) {
    if (!entry.seen && entry.stacks_at_unload == still_loaded) {
      entry.stacks_at_unload = stack_table().size();
      PlainFrame::clear_cache();
    }
  }
}

void ModuleList::note_loaded(const Module& found) {
  Module module = found;
  if (!take_suffix(module.path, " (deleted)")) module.file = status_of(module.path);
  for (Entry& entry : entries_) {
    const Module& known = *entry.module;
    if (known.range.begin != module.range.begin || known.path != module.path) continue;
    if (entry.stacks_at_unload == still_loaded || known.file == module.file) {
      entry.stacks_at_unload = still_loaded;
      entry.seen = true;
      return;
    }
  }
  module.path = keep(module.path);
  read_identity(module);
  entries_.push_back(
      {.module = create<Module>(module), .stacks_at_unload = still_loaded, .seen = true});
}

// The first to go after `time`; failing that, the last to go before it.
const ModuleList::Entry* ModuleList::best_entry(Address address, std::size_t time) const {
  const auto is_better = [time](std::size_t candidate, std::size_t best) {
    return best < time ? candidate >= best : candidate >= time && candidate < best;
  };
  const Entry* best = nullptr;
  for (const Entry& entry : entries_) {
    if (!entry.module->range.contains(address)) continue;
    if (best == nullptr || is_better(entry.stacks_at_unload, best->stacks_at_unload)) best = &entry;
  }
  return best;
}

const Module* ModuleList::find(Address address, StackId seen_in) {
  const Hold hold(lock_);
  const auto time = seen_in == StackId::empty ? still_loaded : static_cast<std::size_t>(seen_in);
  const std::uint64_t page = raw(address) / page_size;
  const Entry* best = best_entry(address, time);
  const bool may_be_new =
      best != nullptr ? best->stacks_at_unload < time : pages_of_no_module_.find(page) == nullptr;
  if (may_be_new) {
    read_mappings();
    best = best_entry(address, time);
  }
  if (best != nullptr) return best->module;
  pages_of_no_module_.insert(page, true);
  return nullptr;
}

const Module* ModuleList::program() {
  const Hold hold(lock_);
  if (entries_.empty()) read_mappings();
  for (const Entry& entry : entries_) {
    if (entry.module->is_program) return entry.module;
  }
  return nullptr;
}

}  // namespace heddle::base
