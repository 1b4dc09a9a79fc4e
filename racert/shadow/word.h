// The shadow word of a granule. A word is one of these:
//
// - Closed, which is zero. So are all the words of its line, and the granule's whole history is in
//   the summaries of its tile.
// - The granule's latest record, or a stand-in that has only a stamp. Either way, every other
// record
//   that the granule still needs happens before that stamp. A task that knows the stamp can
//   therefore race with none of them, and need not look for them.
// - Shared. The records are not ordered like that, and new ones go into marks. The word holds a
//   Gate, which says who may add which without a check.
// - Disputed: see disputes.h.
// - Locked, if it is the first of its line: see line.h.
//
// What a word promises depends on its value alone, so it does not matter if it changes and changes
// back between a look at it and an exchange.
//
// The flag says that the granule has a column. Without it, the column holds only stale values.
#pragma once

#include <cstdint>

#include "racert/shadow/record.h"

namespace heddle::racert {

// A task that knows `stamp` knows every write of the `readable` bytes, and every plain access to
// the `atomic` ones. No byte is both.
struct Gate {
  Stamp stamp{};
  ByteMask readable = 0;
  ByteMask atomic = 0;

  // Whether `access` could race neither with what that task knows, nor with another that has room.
  [[nodiscard, gnu::always_inline]] constexpr bool has_room_for(Record access) const {
    if (access.is_plain()) return (access.written() | (access.touched() & ~readable)) == 0;
    const ByteMask room = access.modified() != 0 ? atomic : atomic | readable;
    return (access.accessed() & ~room) == 0;
  }
};

class Word {
 public:
  constexpr Word() = default;
  constexpr explicit Word(Record latest) : bits_(latest.bits()) {}

  static constexpr Word stand_in(Stamp stamp) { return {stamp, 0, stand_in_code}; }

  // The word of an open line for a granule that has no history.
  static constexpr Word blank() { return stand_in(Stamp::none); }

  // For memory that begins a new life. `birth` may be empty.
  static constexpr Word at_birth(Record birth) { return birth.empty() ? blank() : Word(birth); }

  static constexpr Word shared(Gate gate) {
    return {gate.stamp, gate.readable | (gate.atomic << abi::granule_size), shared_code};
  }
  static constexpr Word disputed(std::uint32_t index) {
    return {Stamp::unknowable, index, disputed_code};
  }

  // It looks like a record with a stamp that is never given out.
  static constexpr Word locked() { return Word(~std::uint64_t{0}); }

  constexpr bool operator==(const Word&) const = default;

  [[nodiscard]] constexpr std::uint64_t bits() const { return bits_; }
  [[nodiscard]] constexpr Stamp stamp() const { return fields().stamp(); }

  [[nodiscard]] constexpr bool is_closed() const { return bits_ == 0; }
  [[nodiscard]] constexpr bool is_plain() const { return fields().is_plain(); }
  [[nodiscard]] constexpr bool is_shared() const { return !is_plain() && code() == shared_code; }
  [[nodiscard]] constexpr bool is_disputed() const {
    return !is_plain() && code() == disputed_code;
  }

  // Whether to know the stamp is enough for any access. No access may follow a free.
  [[nodiscard]] constexpr bool leads() const { return is_plain() || code() > Record::free_code; }

  // Empty unless the word is a record.
  [[nodiscard]] constexpr Record record() const {
    return fields().accessed() != 0 ? fields() : Record();
  }

  // Of a word that leads. A stand-in gives a record of no bytes.
  [[nodiscard]] constexpr Record fields() const { return Record(bits_ & ~column_flag); }

  [[nodiscard]] constexpr Gate gate() const {
    return {.stamp = stamp(),
            .readable = payload() & all_bytes,
            .atomic = payload() >> abi::granule_size};
  }
  [[nodiscard]] constexpr std::uint32_t dispute_index() const { return payload(); }

  [[nodiscard]] constexpr bool has_column() const { return (bits_ & column_flag) != 0; }
  [[nodiscard]] constexpr Word with_column() const { return Word(bits_ | column_flag); }
  [[nodiscard]] constexpr Word without_column() const { return Word(bits_ & ~column_flag); }
  [[nodiscard]] constexpr Word with_column_of(Word other) const {
    return Word(bits_ | (other.bits_ & column_flag));
  }
  [[nodiscard]] constexpr Word with(Stamp stamp) const {
    return Word(Record(bits_).with(stamp).bits());
  }

  // These pair with each other: whoever sees a word sees the column and the marks that go with it.
  [[nodiscard]] Word load() const { return Word(__atomic_load_n(&bits_, __ATOMIC_ACQUIRE)); }
  void store(Word word) { __atomic_store_n(&bits_, word.bits_, __ATOMIC_RELEASE); }

  // A full fence.
  [[nodiscard]] bool try_replace(Word expected, Word desired) {
    return __sync_bool_compare_and_swap(&bits_, expected.bits_, desired.bits_);
  }

 private:
  // Beside those of Record, in the same field.
  static constexpr ByteMask shared_code = 1;
  static constexpr ByteMask disputed_code = 2;
  static constexpr ByteMask stand_in_code = Record::birth_code + 1;
  static constexpr std::uint64_t column_flag = std::uint64_t{1} << abi::flag_shift;

  constexpr explicit Word(std::uint64_t bits) : bits_(bits) {}
  constexpr Word(Stamp stamp, std::uint32_t payload, ByteMask code)
      : Word(Record(stamp, SiteId{payload}, 0, code)) {}

  [[nodiscard]] constexpr ByteMask code() const { return fields().written_field(); }
  [[nodiscard]] constexpr std::uint32_t payload() const { return raw(fields().site()); }

  std::uint64_t bits_ = 0;
};

static_assert(Word::locked().stamp() > Stamp::unknowable);
static_assert(Word::blank().leads() && Word::blank().record().empty());
static_assert(!Word().leads() && !Word::shared({}).leads() && !Word::disputed(0).leads() &&
              !Word(Record::free({}, {})).leads());

}  // namespace heddle::racert
