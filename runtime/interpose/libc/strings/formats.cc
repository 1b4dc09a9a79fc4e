#include "runtime/interpose/libc/strings/formats.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "runtime/interpose/libc/strings/real_strings.h"

namespace heddle::runtime {
namespace {

using std::size_t;

// Arguments after these go unchecked.
constexpr size_t most_arguments = 64;

constexpr std::string_view integer_conversions = "diouxXbB";
constexpr std::string_view real_conversions = "aAeEfFgG";

bool is_one_of(char character, std::string_view set) {
  return std::ranges::count(set, character) != 0;
}

enum class Length : std::uint8_t { none, of_char, of_short, of_long, longest };

size_t size_of_integer(Length length) {
  constexpr std::array sizes{sizeof(int), sizeof(char), sizeof(short), sizeof(long),
                             sizeof(long long)};
  return sizes[static_cast<size_t>(length)];
}

class Cursor {
 public:
  explicit Cursor(const char* format) : next_(format) {}

  // Moves just past the next % that begins a conversion.
  bool find_conversion() {
    while (*next_ != '\0') {
      if (*next_++ == '%' && !skip('%')) return true;
    }
    return false;
  }

  bool skip(char character) {
    if (*next_ != character) return false;
    next_++;
    return true;
  }

  char take() { return *next_ == '\0' ? '\0' : *next_++; }

  void skip_any_of(std::string_view set) {
    while (is_one_of(*next_, set)) next_++;
  }

  size_t take_number() {
    size_t number = 0;
    while ('0' <= *next_ && *next_ <= '9') number = (10 * number) + (*next_++ - '0');
    return number;
  }

  // The index of the argument, if it is given as in "2$".
  std::optional<size_t> take_position() {
    const char* start = next_;
    const size_t position = take_number();
    if (position != 0 && skip('$')) return position - 1;
    next_ = start;
    return std::nullopt;
  }

  Length take_length() {
    if (skip('h')) return skip('h') ? Length::of_char : Length::of_short;
    if (skip('l')) return skip('l') ? Length::longest : Length::of_long;
    if (skip('L') || skip('q')) return Length::longest;
    return skip('j') || skip('z') || skip('Z') || skip('t') ? Length::of_long : Length::none;
  }

  // Moves past the rest of a scanf set, in which a leading ] is a member.
  void skip_set() {
    skip('^');
    skip(']');
    while (*next_ != '\0' && take() != ']') {
    }
  }

 private:
  const char* next_;
};

enum class Type : std::uint8_t { unknown, word, real, long_real };

struct Printed {
  char conversion = '\0';
  Length length = Length::none;
  size_t precision = SIZE_MAX;
  std::optional<size_t> width_argument;
  std::optional<size_t> precision_argument;
  size_t argument = 0;

  [[nodiscard]] Type type() const {
    if (is_one_of(conversion, real_conversions)) {
      return length == Length::longest ? Type::long_real : Type::real;
    }
    const bool is_word =
        is_one_of(conversion, "scpnSC") || is_one_of(conversion, integer_conversions);
    return is_word ? Type::word : Type::unknown;
  }
};

template <class Visit>
void for_each_printed(const char* format, Visit visit) {
  size_t next_argument = 0;
  const auto or_next = [&](std::optional<size_t> given) {
    return given ? *given : next_argument++;
  };
  for (Cursor cursor(format); cursor.find_conversion();) {
    Printed printed;
    const std::optional<size_t> position = cursor.take_position();
    cursor.skip_any_of("-+ #0'I");
    if (cursor.skip('*')) printed.width_argument = or_next(cursor.take_position());
    cursor.take_number();
    if (cursor.skip('.')) {
      if (cursor.skip('*')) printed.precision_argument = or_next(cursor.take_position());
      printed.precision = cursor.take_number();
    }
    printed.length = cursor.take_length();
    printed.conversion = cursor.take();
    if (printed.conversion == 'm') continue;
    if (printed.type() == Type::unknown) return;
    printed.argument = or_next(position);
    visit(printed);
  }
}

// The integers and pointers among printf's arguments, which a format may use in any order.
class Words {
 public:
  Words(const char* format, va_list arguments) {
    std::array<Type, most_arguments> types{};
    const auto note = [&](std::optional<size_t> index, Type type) {
      if (index && *index < most_arguments) types[*index] = type;
    };
    for_each_printed(format, [&](const Printed& printed) {
      note(printed.width_argument, Type::word);
      note(printed.precision_argument, Type::word);
      note(printed.argument, printed.type());
    });

    va_list list;
    va_copy(list, arguments);
    for (; count_ < most_arguments && types[count_] != Type::unknown; count_++) {
      if (types[count_] == Type::word) words_[count_] = va_arg(list, std::uintptr_t);
      if (types[count_] == Type::real) va_arg(list, double);
      if (types[count_] == Type::long_real) va_arg(list, long double);
    }
    va_end(list);
  }

  std::uintptr_t operator[](size_t index) const { return index < count_ ? words_[index] : 0; }

 private:
  std::array<std::uintptr_t, most_arguments> words_;
  size_t count_ = 0;
};

void check_argument(const Call& call, const Printed& printed, const Words& words) {
  const char* pointer = pointer_to<const char>(Address{words[printed.argument]});
  if (printed.conversion == 'n') call.write(pointer, size_of_integer(printed.length));
  if (printed.conversion != 's' || printed.length != Length::none || pointer == nullptr) return;
  size_t limit = printed.precision;
  if (printed.precision_argument) {
    const auto given = static_cast<int>(words[*printed.precision_argument]);
    limit = given < 0 ? SIZE_MAX : given;
  }
  call.read(pointer, std::min(real::strnlen(pointer, limit) + 1, limit));
}

struct Scanned {
  bool is_stored;
  bool is_allocated;
  size_t width;
  Length length;
  char conversion;
};

Scanned take_scanned(Cursor& cursor) {
  Scanned scanned{};
  scanned.is_stored = !cursor.skip('*');
  cursor.skip_any_of("'I");
  scanned.width = cursor.take_number();
  scanned.is_allocated = cursor.skip('m');
  scanned.length = cursor.take_length();
  scanned.conversion = cursor.take();
  if (scanned.conversion == '[') cursor.skip_set();
  return scanned;
}

// Zero for wide characters, and for what is not known.
size_t size_stored(const Scanned& scanned, const char* target) {
  if (scanned.is_allocated || scanned.conversion == 'p') return sizeof(void*);
  if (is_one_of(scanned.conversion, integer_conversions)) return size_of_integer(scanned.length);
  if (is_one_of(scanned.conversion, real_conversions)) {
    if (scanned.length == Length::none) return sizeof(float);
    return scanned.length == Length::of_long ? sizeof(double) : sizeof(long double);
  }
  if (scanned.length != Length::none) return 0;
  if (scanned.conversion == 'c') return std::max<size_t>(scanned.width, 1);
  return is_one_of(scanned.conversion, "s[") ? real::strlen(target) + 1 : 0;
}

}  // namespace

void check_printed(const Call& call, const char* format, va_list arguments) {
  if (format == nullptr || !call.is_checked()) return;
  call.read_string(format);
  const Words words(format, arguments);
  for_each_printed(format, [&](const Printed& printed) { check_argument(call, printed, words); });
}

void check_scanned(const Call& call, const char* format, va_list targets, int assigned) {
  call.read_string(format);
  for (Cursor cursor(format); assigned > 0 && cursor.find_conversion();) {
    if (cursor.take_position()) return;
    const Scanned scanned = take_scanned(cursor);
    if (!scanned.is_stored) continue;
    const char* target = va_arg(targets, char*);
    if (scanned.conversion == 'n') {
      call.write(target, size_of_integer(scanned.length));
    } else {
      call.write(target, size_stored(scanned, target));
      assigned--;
    }
  }
}

}  // namespace heddle::runtime
