// A record: what one task did to one granule under one stamp. It has the layout of the shadow word
// of abi.h, with the flag clear.
//
// An atomic record leaves `touched` zero, so that it never satisfies an inline check, and packs its
// first byte, last byte and kind into `written`. So do the records of a birth and of a free.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "base/fatal.h"
#include "racert/abi.h"
#include "racert/clocks/stamp.h"
#include "racert/layout/byte_mask.h"
#include "racert/state/recent.h"

namespace heddle::racert {

// What the compiler may take for granted about a new record.
enum class Kind : std::uint8_t { read, write, atomic };

class Record {
 public:
  constexpr Record() = default;

  static constexpr Record plain(Stamp stamp, SiteId site, ByteMask bytes, bool write) {
    return {stamp, site, bytes, write ? bytes : 0};
  }

  // `bytes` has no gaps.
  static constexpr Record atomic(Stamp stamp, SiteId site, ByteMask bytes, bool write) {
    const unsigned first = std::countr_zero(bytes);
    const unsigned last = std::bit_width(bytes) - 1;
    const Record record{stamp, site, 0,
                        atomic_flag | (write ? atomic_write_flag : 0) | (last << 3) | first};
    HEDDLE_DEBUG_CHECK(record.accessed() == bytes && record.modified() == (write ? bytes : 0));
    return record;
  }

  // The end of a heap block: a write that no access may follow.
  static constexpr Record free(Stamp stamp, SiteId site) { return {stamp, site, 0, free_code}; }

  // The beginning of a block or a mapping: a write, but one that the granule's first access takes
  // the place of. So that access has a site of its own, and displaces nothing.
  static constexpr Record birth(Stamp stamp, SiteId site) { return {stamp, site, 0, birth_code}; }

  template <Kind Known>
  [[nodiscard, gnu::always_inline]] constexpr Record as() const {
    HEDDLE_DEBUG_CHECK(is_plain() == (Known != Kind::atomic));
    HEDDLE_DEBUG_CHECK((written_field() == 0) == (Known == Kind::read));
    __builtin_assume(((bits_ & all_bytes) == 0) == (Known == Kind::atomic));
    __builtin_assume((((bits_ >> abi::written_shift) & all_bytes) == 0) == (Known == Kind::read));
    return *this;
  }

  constexpr bool operator==(const Record&) const = default;

  [[nodiscard]] constexpr std::uint64_t bits() const { return bits_; }
  [[nodiscard]] constexpr bool empty() const { return bits_ == 0; }
  [[nodiscard]] constexpr bool is_plain() const { return touched() != 0; }
  [[nodiscard]] constexpr bool is_free() const {
    return has_shape_of(free(Stamp::none, SiteId::unknown));
  }
  [[nodiscard]] constexpr bool is_birth() const {
    return has_shape_of(birth(Stamp::none, SiteId::unknown));
  }
  [[nodiscard]] constexpr bool is_atomic() const {
    return !is_plain() && (written_field() & atomic_flag) != 0;
  }
  [[nodiscard]] constexpr Stamp stamp() const {
    return static_cast<Stamp>((bits_ & abi::stamp_field) >> abi::stamp_shift);
  }
  [[nodiscard]] constexpr SiteId site() const {
    return static_cast<SiteId>(bits_ >> abi::site_shift);
  }

  // For the checked build: whether one of the functions above could have made it.
  [[nodiscard]] constexpr bool is_well_formed() const {
    if (stamp() == Stamp::none || ((bits_ >> abi::flag_shift) & 1) != 0) return false;
    if (is_plain()) return (written_field() & ~touched()) == 0;
    return is_free() || is_birth() || (is_atomic() && accessed() != 0);
  }

  // The bytes that were read or written, and those that were written, by plain accesses.
  [[nodiscard]] constexpr ByteMask touched() const { return bits_ & all_bytes; }
  [[nodiscard, gnu::always_inline]] constexpr ByteMask written() const {
    if (is_plain()) return written_field();
    return is_free() ? all_bytes : 0;
  }

  // The same, by accesses of any kind.
  [[nodiscard, gnu::always_inline]] constexpr ByteMask accessed() const {
    return is_plain() ? touched() : bytes_of_atomic[written_field()];
  }
  [[nodiscard, gnu::always_inline]] constexpr ByteMask modified() const {
    if (is_plain()) return written_field();
    return (written_field() & atomic_write_flag) != 0 ? accessed() : 0;
  }

  // The bytes on which the two records race, unless they are ordered.
  [[nodiscard]] constexpr ByteMask conflicts_with(Record other) const {
    if (is_atomic() && other.is_atomic()) return 0;
    return (modified() & other.accessed()) | (accessed() & other.modified());
  }

  [[nodiscard]] constexpr bool has_stamp_of(Record other) const {
    return ((bits_ ^ other.bits_) & abi::stamp_field) == 0;
  }

  // Whether both are the same kind of access to the same bytes.
  [[nodiscard]] constexpr bool has_shape_of(Record other) const {
    return ((bits_ ^ other.bits_) & shape_fields) == 0;
  }

  // Both are plain. Whether this touches all that `other` does, and writes all that it writes.
  [[nodiscard]] constexpr bool has_all_bytes_of(Record other) const {
    return (other.bits_ & ~bits_ & shape_fields) == 0;
  }

  // Whether `access` can be joined to this record, rather than follow it.
  [[nodiscard]] constexpr bool is_continued_by(Record access) const {
    return has_stamp_of(access) && is_plain() && access.is_plain();
  }

  // Whether recording `access` would add nothing to this record.
  [[nodiscard, gnu::always_inline]] constexpr bool covers(Record access) const {
    if (!has_stamp_of(access) || is_free() || is_birth()) return false;
    if (access.is_plain()) return has_all_bytes_of(access);
    return access.without(*this).empty();
  }

  // What is still needed of this record once `later` is kept, which happens after it: any access
  // that races with a part that is dropped also races with `later`.
  [[nodiscard, gnu::always_inline]] constexpr Record without(Record later) const {
    if (is_plain()) [[likely]] {
      return plain_without(later);
    }
    if (is_birth()) return later.empty() ? *this : Record();
    const ByteMask dropped = modified() != 0 ? later.modified() : later.accessed();
    return (accessed() & ~dropped) == 0 ? Record() : *this;
  }

  // The same for a record that is plain or empty, and without a branch.
  [[nodiscard, gnu::always_inline]] constexpr Record plain_without(Record later) const {
    const std::uint64_t dropped = later.written() | (later.touched() & ~written_field());
    const std::uint64_t rest = bits_ & ~(dropped | (dropped << abi::written_shift));
    const Record result(__builtin_unpredictable((rest & all_bytes) != 0) ? rest : 0);
    HEDDLE_DEBUG_CHECK(result == without_byte_by_byte(later));
    return result;
  }

  // Both are plain. The stamp is of use only if they have the same.
  [[nodiscard]] constexpr Record widened_by(Record access, SiteId site) const {
    return Record(bits_ | access.bits_).with(site);
  }

  [[nodiscard]] constexpr Record with(SiteId site) const {
    constexpr std::uint64_t below_site = (std::uint64_t{1} << abi::site_shift) - 1;
    return Record((bits_ & below_site) | (std::uint64_t{raw(site)} << abi::site_shift));
  }
  [[nodiscard]] constexpr Record with(Stamp stamp) const {
    return Record((bits_ & ~abi::stamp_field) | (std::uint64_t{raw(stamp)} << abi::stamp_shift));
  }

  // For records that another thread reads or writes without a lock. The release and the
  // acquire keep the order in which a column is updated and scanned: see marks.h.
  [[nodiscard]] Record load() const { return Record(__atomic_load_n(&bits_, __ATOMIC_ACQUIRE)); }
  void store(Record record) { __atomic_store_n(&bits_, record.bits_, __ATOMIC_RELEASE); }
  [[nodiscard]] bool try_replace(Record expected, Record desired) {
    return __sync_bool_compare_and_swap(&bits_, expected.bits_, desired.bits_);
  }

 private:
  friend class Word;

  static constexpr std::uint64_t shape_fields =
      all_bytes | (std::uint64_t{all_bytes} << abi::written_shift);
  static constexpr ByteMask atomic_flag = 0x80;
  static constexpr ByteMask atomic_write_flag = 0x40;
  static constexpr ByteMask free_code = atomic_write_flag;
  static constexpr ByteMask birth_code = atomic_write_flag | 1;

  // By the packed field, so nothing for an empty record.
  static constexpr std::array<std::uint8_t, 256> bytes_of_atomic = [] {
    std::array<std::uint8_t, 256> table{};
    for (unsigned code = atomic_flag; code < table.size(); code++) {
      table[code] = (all_bytes << (code & 7)) & (all_bytes >> (7 - ((code >> 3) & 7)));
    }
    table[free_code] = table[birth_code] = all_bytes;
    return table;
  }();

  constexpr explicit Record(std::uint64_t bits) : bits_(bits) {}
  constexpr Record(Stamp stamp, SiteId site, ByteMask touched, ByteMask written)
      : bits_(touched | (std::uint64_t{raw(stamp)} << abi::stamp_shift) |
              (std::uint64_t{written} << abi::written_shift) |
              (std::uint64_t{raw(site)} << abi::site_shift)) {}

  [[nodiscard]] constexpr ByteMask written_field() const {
    return (bits_ >> abi::written_shift) & all_bytes;
  }

  // What plain_without() means: a write makes any access needless, and a read only a read.
  [[nodiscard]] constexpr Record without_byte_by_byte(Record later) const {
    ByteMask kept = 0;
    for (ByteMask byte = 1; byte <= all_bytes; byte <<= 1) {
      const ByteMask overriding =
          (written_field() & byte) != 0 ? later.written() : later.written() | later.touched();
      kept |= touched() & byte & ~overriding;
    }
    return kept == 0 ? Record() : Record(stamp(), site(), kept, written_field() & kept);
  }

  std::uint64_t bits_ = 0;
};

static_assert(sizeof(Record) == abi::granule_size);
static_assert(abi::site_shift + abi::site_bits == 64);

}  // namespace heddle::racert
