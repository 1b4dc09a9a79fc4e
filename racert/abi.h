// The contract between instrumented code and the engine, and the only header that llvm-pass shares
// with racert. docs/internals/engine.md explains the design. Any change here needs a new
// `version`.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace heddle::abi {

inline constexpr std::uint32_t version = 3;

// Code of this version still runs. It only does not tell of its crossings and its walks.
inline constexpr std::uint32_t oldest_version = 1;

// ---- Shadow words -------------------------------------------------------------------------------
//
// Each aligned 8 bytes of the program (a granule) has one shadow word, at the granule's address
// XOR ThreadState::shadow_flip. No object spans a change in the flipped bits, so the shadow of
// `base + offset` is the shadow of `base`, plus `offset`.
//
//   63        44     43      42     35 34         8 7       0
//   |   site    |   flag    | written |   stamp    | touched |
//
// An access needs no call when ((word ^ key) & need) == 0: the running task has already touched,
// or written, all of these bytes since its last release.

inline constexpr std::size_t granule_size = 8;
inline constexpr unsigned stamp_shift = 8;
inline constexpr unsigned stamp_bits = 27;
inline constexpr unsigned written_shift = 35;
inline constexpr unsigned flag_shift = 43;
inline constexpr unsigned site_shift = 44;
inline constexpr unsigned site_bits = 20;
inline constexpr std::uint64_t stamp_field = ((std::uint64_t{1} << stamp_bits) - 1) << stamp_shift;

// A key has every bit outside the stamp set, and no word has that site, so this need always fails.
inline constexpr std::uint64_t unmeetable_need = ~std::uint64_t{0};

// The bits to compare for `size` bytes that begin `offset` bytes into a granule.
constexpr std::uint64_t need(bool write, std::size_t size, std::size_t offset) {
  if (offset + size > granule_size) return unmeetable_need;
  const std::uint64_t bytes = ((std::uint64_t{1} << size) - 1) << offset;
  return stamp_field | bytes | (write ? bytes << written_shift : 0);
}

// ---- Call stacks --------------------------------------------------------------------------------
//
// A function that makes calls pushes one frame, at `top + 1`, and then stores the new top. It
// stores the old top when it returns or unwinds, and its own again at each landing pad and after a
// call that returns twice. A function that makes no calls pushes nothing and uses the leaf hooks.

struct Frame {
  std::uint64_t return_address;
  std::uint64_t hash;           // frame_hash(hash of the frame below, return_address)
  std::uint64_t stack_pointer;  // In the function's body, after its prologue.
};

inline constexpr std::uint64_t frame_hash_multiplier = 0x5bd1'e995;
inline constexpr unsigned frame_hash_rotation = 23;

constexpr std::uint64_t frame_hash(std::uint64_t below, std::uint64_t return_address) {
  const std::uint64_t product = (below + return_address) * frame_hash_multiplier;
  return (product << frame_hash_rotation) | (product >> (64 - frame_hash_rotation));
}

// ---- Crossings ----------------------------------------------------------------------------------
//
// An opaque library is a prebuilt one that may order tasks in ways that the engine cannot see.
// Instrumented code tells the engine when control passes into one or out of one:
//
// - Before a call of a function that it only declares, it tests the Symbol of that name.
// - Before a call through a pointer, it tests the pointer's entry in the table of pages.
// - After either, and at each landing pad, it leaves the library if ThreadState::library is set.
// - A function that a library may call leaves that library when it begins, and enters it again on
//   every way out.
// - An atomic operation from a header tests the Symbol of each family that it is inlined from.

enum class LibraryId : std::uint32_t { none = 0, undecided = ~std::uint32_t{0} };

struct Symbol {
  LibraryId library;  // Starts as `undecided`. A hook is needed unless it is `none`.
  std::uint64_t hash;
};

// FNV-1a.
constexpr std::uint64_t hash_of_symbol(std::string_view name) {
  std::uint64_t hash = 0xcbf2'9ce4'8422'2325;
  for (const unsigned char byte : name) hash = (hash ^ byte) * 0x100'0000'01b3;
  return hash;
}

constexpr std::uint64_t hash_of_family(std::string_view family) { return ~hash_of_symbol(family); }

// The family of the control blocks of std::shared_ptr.
inline constexpr std::string_view shared_pointers = "std::shared_ptr";

// What a library's inline functions have in common with its exported ones: the outermost namespace
// or class of a mangled name, or the first word of a C name. Empty if the name tells nothing.
constexpr std::string_view family_of(std::string_view name) {
  const auto skip = [&](std::string_view prefix) {
    if (!name.starts_with(prefix)) return false;
    name.remove_prefix(prefix.size());
    return true;
  };
  const auto take_identifier = [&] {
    std::size_t size = 0;
    for (; !name.empty() && name[0] >= '0' && name[0] <= '9'; name.remove_prefix(1)) {
      size = (10 * size) + (name[0] - '0');
    }
    const std::string_view identifier(name.begin(),
                                      name.begin() + (size <= name.size() ? size : 0));
    name.remove_prefix(identifier.size());
    return identifier;
  };
  const auto first_word = [](std::string_view words) {
    while (words.starts_with('_')) words.remove_prefix(1);
    const std::size_t size = words.find('_');
    words.remove_suffix(size == std::string_view::npos ? words.size() : words.size() - size);
    return words;
  };
  // The static functions of a C header are mangled when C++ includes it.
  if (skip("_ZL")) return first_word(take_identifier());
  if (!skip("_Z")) return first_word(name);
  const bool names_class = skip("TI") || skip("TS") || skip("TV");
  if (!skip("N") && !names_class) return {};
  while (skip("V") || skip("K") || skip("R") || skip("O")) continue;
  const bool is_standard = skip("St3__1") || skip("St");
  const std::string_view outermost = take_identifier();
  if (outermost.starts_with("_Sp_counted_") || outermost.starts_with("__shared_ptr_") ||
      outermost == "__shared_weak_count") {
    return shared_pointers;
  }
  if (outermost == "__future_base") return outermost;
  if (is_standard || outermost.starts_with("__")) return {};
  if (outermost != "boost") return outermost;
  take_identifier();  // Boost is many libraries.
  return {outermost.begin(), name.begin()};
}

// An entry is zero unless some page that it stands for may hold code of an opaque library.
inline constexpr const char* page_table_symbol = "__heddle_opaque_pages";
inline constexpr unsigned page_shift = 12;
inline constexpr std::size_t page_table_size = std::size_t{1} << (32 - page_shift);

// ---- Walks --------------------------------------------------------------------------------------
//
// A loop whose ranges are checked when it ends may never end. So it links a Walk, on its stack,
// into ThreadState::walk before it begins, and unlinks it after those checks.

// Each iteration accesses `size` bytes, which lie `step` beyond those of the last.
struct WalkedRange {
  std::uint64_t pc;  // Stands for the return address of a hook.
  std::uint64_t first;
  std::int32_t step;
  std::uint32_t size : 31;
  std::uint32_t writes : 1;
};

// Its ranges follow it.
struct Walk {
  Walk* outer;
  std::uint64_t caller;
  std::uint64_t range_count;
  std::uint64_t completed;  // The iterations before the current one.
};

// ---- The thread-local block ---------------------------------------------------------------------
//
// Initial-exec. It is valid from a thread's first instruction: until the engine has met the thread,
// the flip is zero, no check passes, and `top` points at scratch frames.

struct ThreadState {
  std::uint64_t key;          // Changes at any call or atomic operation, and by another thread.
  std::uint64_t shadow_flip;  // May be kept in a register: an old value is safe.
  Frame* top;
  // needs[write][log2(size)][offset] == need(write, size, offset)
  std::array<std::array<std::array<std::uint64_t, granule_size>, 4>, 2> needs;
  LibraryId library;  // The opaque library that is running, if any.
  Walk* walk;         // The innermost, or null.
};

inline constexpr const char* thread_state_symbol = "__heddle_thread";

// ---- Hooks --------------------------------------------------------------------------------------
//
// No hook unwinds or changes errno. `caller` is null in a function that pushed a frame, and is the
// function's own return address in one that did not. N is a size in bytes.
//
// In the preserve_most convention, so never through a lazily bound stub; N is 1, 2, 4 or 8, at any
// alignment:
//   void __heddle_readN(void* address)              void __heddle_writeN(void* address)
//   void __heddle_leaf_readN(void* address, void* caller)      and __heddle_leaf_writeN
//   void __heddle_test_readN(void* address)     and so on, for code that has made no inline check
//   void __heddle_read_range(void* address, size_t size, void* caller)     and _write_range
//   void __heddle_cross_to_symbol(Symbol* function)     void __heddle_cross_to_pointer(void* code)
//   void __heddle_cross_out()                           void __heddle_cross_back(LibraryId library)
//   void __heddle_cross_before_release(Symbol* family)  and __heddle_cross_after_acquire
//
// In the C convention:
//   void __heddle_init(uint32_t version, const void* elf_header)     from each module's constructor
//   void __heddle_read_strided(void* first, size_t size, ptrdiff_t stride, size_t count,
//                              void* caller)       `count` accesses; and _write_strided
//   bool __heddle_read_is_covered(void* address, size_t size)     and _write_is_covered; true only
//                                                      if no access to the range needs a call
//   void __heddle_read_volatile(void* address, size_t size, void* caller)    and _write_volatile
//   void __heddle_write_vptr(void** address, void* value, void* caller)    before the store
//   void* __heddle_memcpy(void* to, const void* from, size_t size, void* caller)   and _memmove
//   void* __heddle_memset(void* to, int byte, size_t size, void* caller)
//
// These perform the operation too; N is 1, 2, 4, 8 or 16 and T the unsigned integer of that size:
//   T    __heddle_atomic_loadN(T* address, Order order, void* caller)
//   void __heddle_atomic_storeN(T* address, T value, Order order, void* caller)
//   T    __heddle_atomic_updateN(T* address, T operand, Update update, Order order, void* caller)
//   T    __heddle_atomic_compare_exchangeN(T* address, T expected, T desired, Order success,
//                                          Order failure, void* caller)    returns the old value
//   void __heddle_atomic_fence(Order order)

// The values of __ATOMIC_RELAXED and its fellows.
enum class Order : std::uint32_t { relaxed, consume, acquire, release, acq_rel, seq_cst };

// Any other read-modify-write becomes a loop around compare_exchange.
enum class Update : std::uint32_t { exchange, add, subtract, bit_and, bit_or, bit_xor, bit_nand };

}  // namespace heddle::abi
