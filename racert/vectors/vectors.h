// Loops over long arrays of numbers, with the widest vectors that the processor has.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace heddle::racert {

// Which of two arrays has the higher number in some place.
struct Leads {
  bool first = false;
  bool second = false;

  bool operator==(const Leads&) const = default;
};

// The numbers of a clock's leaf, which are far below the sign bit.
inline constexpr std::size_t leaf_size = 64;
using LeafNumbers = std::span<const std::int32_t, leaf_size>;

// Arrays up to this long are better off without a call.
inline constexpr std::size_t few_words = 8;

// Each is written once, for vectors of `Size` bytes.
template <std::size_t Size>
struct VectorLoops {
  using Words [[gnu::vector_size(Size), gnu::aligned(8), gnu::may_alias]] = std::uint64_t;
  using Numbers [[gnu::vector_size(Size), gnu::aligned(4), gnu::may_alias]] = std::int32_t;

  // The bits in which any of more than `few_words` differs from `bits`. The last vector overlaps
  // the one before, so there is no scalar loop.
  [[gnu::always_inline]] static std::uint64_t differences(std::span<const std::uint64_t> words,
                                                          std::uint64_t bits) {
    constexpr std::size_t lanes = Size / sizeof bits;
    const std::uint64_t* const last = words.data() + words.size() - lanes;
    Words all = *reinterpret_cast<const Words*>(last) ^ bits;
#pragma clang loop unroll(disable)
    for (const std::uint64_t* next = words.data(); next < last; next += lanes) {
      all |= *reinterpret_cast<const Words*>(next) ^ bits;
    }
    return __builtin_reduce_or(all);
  }

  // Stores the higher number of each place in `result`, which may be `first`.
  [[gnu::always_inline]] static Leads join(LeafNumbers first, LeafNumbers second,
                                           std::int32_t* result) {
    Numbers first_leads{};
    Numbers second_leads{};
    for (std::size_t index = 0; index < leaf_size; index += Size / sizeof *result) {
      const Numbers one = *reinterpret_cast<const Numbers*>(&first[index]);
      const Numbers other = *reinterpret_cast<const Numbers*>(&second[index]);
      const Numbers higher = __builtin_elementwise_max(one, other);
      *reinterpret_cast<Numbers*>(result + index) = higher;
      first_leads |= higher ^ other;
      second_leads |= higher ^ one;
    }
    return {.first = __builtin_reduce_or(first_leads) != 0,
            .second = __builtin_reduce_or(second_leads) != 0};
  }
};

using PortableLoops = VectorLoops<16>;

struct VectorLevel {
  std::string_view name = "portable";
  decltype(&PortableLoops::differences) differences = PortableLoops::differences;
  decltype(&PortableLoops::join) join = PortableLoops::join;
};

inline constinit VectorLevel vector_level;

// Names the widest vectors that the engine may use, so that one machine can test each level.
inline constexpr std::string_view vector_level_variable = "HEDDLE_VECTOR_LEVEL";

// Picks the best level that the processor has, up to the one named `cap` unless that is empty. Ends
// the process if there is no level of that name. Until then, the portable level serves.
void choose_vector_level(std::string_view cap);

}  // namespace heddle::racert
