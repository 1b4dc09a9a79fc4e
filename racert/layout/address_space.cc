#include "racert/layout/address_space.h"

#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "base/fatal.h"
#include "base/pages.h"
#include "base/system_call.h"
#include "racert/layout/regions.h"
#include "racert/memory.h"

namespace heddle::racert {
namespace {

// The flip is a multiple of this, so the shadow is contiguous within each group of so many slices.
constexpr std::size_t group_slices = 16;
constexpr std::size_t most_mapping_slices = 24;
constexpr std::size_t fewest_mapping_slices = 2;

// No mapping may cross the end of a slice by this much when the layout is chosen.
constexpr std::size_t margin = std::size_t{64} << 30;

Slices flipped(const Slices& slices, std::size_t flip) {
  Slices result;
  for (std::size_t slice = 0; slice < slice_count; slice++) result[slice ^ flip] = slices[slice];
  return result;
}

Slices run_of(std::size_t first, std::size_t count) {
  return (Slices().set() >> (slice_count - count)) << first;
}

std::optional<Layout> place_rest(const Slices& program, std::size_t flip) {
  const Slices shadow = flipped(program, flip);
  if ((program & shadow).any()) return std::nullopt;
  for (std::size_t heap = 0; heap + heap_slices <= slice_count; heap++) {
    const Slices heap_run = run_of(heap, heap_slices);
    if (heap % group_slices + heap_slices > group_slices) continue;
    if (((program | shadow) & heap_run).any()) continue;
    const Slices taken = program | shadow | heap_run | flipped(heap_run, flip);
    for (std::size_t tiles = 0; tiles + tile_slices <= slice_count; tiles++) {
      if ((taken & run_of(tiles, tile_slices)).any()) continue;
      return Layout{.program = program | heap_run,
                    .flip_in_slices = flip,
                    .first_tile_slice = tiles,
                    .first_heap_slice = heap};
    }
  }
  return std::nullopt;
}

std::size_t slice_of(Address address) { return raw(address) >> slice_bits; }
Address start_of(std::size_t slice) { return Address{slice << slice_bits}; }

void occupy(Slices& slices, Address address) {
  slices[slice_of(raw(address) < margin ? Address{} : address - margin)] = true;
  slices[std::min(slice_of(address + margin), slice_count - 1)] = true;
}

bool is_limited(int resource) {
  rlimit limit{};
  base::system_call(SYS_prlimit64, 0, resource, nullptr, &limit);
  return limit.rlim_cur < slice_count * slice_size;
}

bool is_overcommit_strict() {
  const long file =
      base::system_call(SYS_openat, AT_FDCWD, "/proc/sys/vm/overcommit_memory", O_RDONLY);
  char mode = 0;
  base::system_call(SYS_read, file, &mode, 1);
  base::system_call(SYS_close, file);
  return mode == '2';
}

[[noreturn]] void explain_failure(AddressRange range, long error) {
  constexpr std::string_view cause = "cannot reserve address space for race checking: ";
  if (is_limited(RLIMIT_AS)) {
    base::fatal(cause, "virtual memory is limited. Run `ulimit -v unlimited`, or limit real ",
                "memory with a cgroup instead.");
  }
  if (is_limited(RLIMIT_DATA)) {
    base::fatal(cause, "the data segment is limited. Run `ulimit -d unlimited`, or limit real ",
                "memory with a cgroup instead.");
  }
  if (is_overcommit_strict()) {
    base::fatal(cause, "the kernel is in strict overcommit mode. Run ",
                "`sysctl vm.overcommit_memory=0`.");
  }
  base::fatal(cause, range.begin, " to ", range.end(),
              error == EEXIST ? " is in use" : " is refused",
              ". Run the program without valgrind, emulators and preloaded sanitizers.");
}

void reserve(AddressRange range, int protection) {
  const long result =
      base::system_call(SYS_mmap, range.begin, range.size, protection,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0);
  if (result != static_cast<long>(raw(range.begin))) {
    explain_failure(range, result < 0 ? -result : EEXIST);
  }
}

void reserve_runs(const Slices& slices, int protection) {
  for (std::size_t first = 0, end = 0; first < slice_count; first = end + 1) {
    for (end = first; end < slice_count && slices[end];) end++;
    if (end == first) continue;
    const AddressRange range{.begin = start_of(first), .size = (end - first) * slice_size};
    reserve(range, protection);
    if (protection == PROT_NONE) continue;
    base::system_call(SYS_madvise, range.begin, range.size, MADV_DONTDUMP);
    base::system_call(SYS_madvise, range.begin, range.size, MADV_NOHUGEPAGE);
  }
}

// Keeps objects from spanning two groups, which abi.h promises. A page that is taken already can
// only belong to the program's own image or libraries, and is left alone.
void separate_groups(const Slices& program) {
  for (std::size_t slice = group_slices; slice < slice_count; slice += group_slices) {
    if (!program[slice] || !program[slice - 1]) continue;
    base::system_call(SYS_mmap, start_of(slice), base::page_size, PROT_NONE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
  }
}

std::optional<Layout> choose_layout_for_this_process() {
  constexpr std::size_t probe_size = 16 << 20;  // Too large for a gap between libraries.
  const std::array<Address, 2> probes{address_of(base::map_pages(probe_size)),
                                      address_of(base::map_pages(probe_size))};
  for (const Address probe : probes) base::unmap_pages({.begin = probe, .size = probe_size});

  Slices occupied;
  occupied[0] = true;  // Programs that are not position-independent, and MAP_32BIT.
  occupied[slice_count - 1] = true;
  occupy(occupied, address_of(&address_space));
  occupy(occupied, static_cast<Address>(base::system_call(SYS_brk, 0)));
  occupy(occupied, address_of(__builtin_frame_address(0)));
  occupy(occupied, probes[0]);
  return choose_layout(occupied, slice_of(probes[0]), probes[0] < probes[1]);
}

}  // namespace

constinit AddressSpace address_space;

std::optional<Layout> choose_layout(const Slices& occupied, std::size_t mapping_slice,
                                    bool grows_upwards) {
  for (std::size_t room = most_mapping_slices; room >= fewest_mapping_slices; room -= 2) {
    const std::size_t first =
        grows_upwards ? mapping_slice : mapping_slice - std::min(mapping_slice, room);
    const std::size_t count = grows_upwards ? room + 1 : mapping_slice + 1 - first;
    for (std::size_t flip = group_slices; flip < slice_count; flip += group_slices) {
      if (auto layout = place_rest(occupied | run_of(first, count), flip)) return layout;
    }
  }
  return std::nullopt;
}

void map_address_space() {
  if (address_space.shadow_flip != 0) return;
  if (is_limited(RLIMIT_AS) || is_limited(RLIMIT_DATA)) explain_failure({}, ENOMEM);
  const std::optional<Layout> layout = choose_layout_for_this_process();
  if (!layout) {
    base::fatal("no room for shadow memory between the program's mappings. Set a stack limit, ",
                "such as `ulimit -s 8192`.");
  }
  const Slices mapped = flipped(layout->program, layout->flip_in_slices) |
                        run_of(layout->first_tile_slice, tile_slices);
  reserve_runs(mapped, PROT_READ | PROT_WRITE);
  reserve_runs(~(mapped | layout->program) | run_of(layout->first_heap_slice, heap_slices),
               PROT_NONE);
  separate_groups(layout->program);
  map_regions();
  address_space = {
      .shadow_flip = layout->flip_in_slices << slice_bits,
      .tiles = start_of(layout->first_tile_slice),
      .links = start_of(layout->first_tile_slice + (slice_count / tile_compression)),
      .heap = {.begin = start_of(layout->first_heap_slice), .size = heap_slices * slice_size},
      .program = layout->program};
}

bool is_program_memory(AddressRange range) {
  const Address last = range.begin + (std::max<std::size_t>(range.size, 1) - 1);
  if (last < range.begin || slice_of(last) >= slice_count) return false;
  for (std::size_t slice = slice_of(range.begin); slice <= slice_of(last); slice++) {
    if (!address_space.program[slice]) return false;
  }
  return true;
}

}  // namespace heddle::racert
