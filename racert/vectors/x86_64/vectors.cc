#include "racert/vectors/vectors.h"

#include <cpuid.h>
#include <immintrin.h>

#include <algorithm>
#include <array>

#include "base/fatal.h"

namespace heddle::racert {
namespace {

[[gnu::target("avx2")]] std::uint64_t differences_avx2(std::span<const std::uint64_t> words,
                                                       std::uint64_t bits) {
  return VectorLoops<32>::differences(words, bits);
}

[[gnu::target("avx2")]] Leads join_avx2(LeafNumbers first, LeafNumbers second,
                                        std::int32_t* result) {
  return VectorLoops<32>::join(first, second, result);
}

[[gnu::target("avx512f")]] std::uint64_t differences_avx512(std::span<const std::uint64_t> words,
                                                            std::uint64_t bits) {
  return VectorLoops<64>::differences(words, bits);
}

[[gnu::target("avx512f")]] Leads join_avx512(LeafNumbers first, LeafNumbers second,
                                             std::int32_t* result) {
  return VectorLoops<64>::join(first, second, result);
}

// The register files that the kernel saves.
[[gnu::target("xsave")]] std::uint64_t saved_states() { return _xgetbv(0); }

constexpr std::array<VectorLevel, 3> levels{{
    {},
    {.name = "avx2", .differences = differences_avx2, .join = join_avx2},
    {.name = "avx512", .differences = differences_avx512, .join = join_avx512},
}};

// How many of `levels` suit this processor.
std::size_t count_usable_levels() {
  constexpr std::uint64_t avx_states = 0x06;
  constexpr std::uint64_t avx512_states = 0xe6;
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  if (__get_cpuid(1, &a, &b, &c, &d) == 0 || (c & bit_OSXSAVE) == 0) return 1;
  if (__get_cpuid_count(7, 0, &a, &b, &c, &d) == 0) return 1;
  if ((saved_states() & avx_states) != avx_states || (b & bit_AVX2) == 0) return 1;
  // Processors before those with VBMI2 lower their clock for the widest vectors.
  return (saved_states() & avx512_states) == avx512_states && (c & bit_AVX512VBMI2) != 0 ? 3 : 2;
}

}  // namespace

void choose_vector_level(std::string_view cap) {
  const auto* const highest =
      cap.empty() ? &levels.back() : std::ranges::find(levels, cap, &VectorLevel::name);
  if (highest == levels.end()) {
    base::fatal(vector_level_variable,
                " names no level of vectors. Set it to portable, avx2 or avx512, or unset it.");
  }
  vector_level = *std::min(highest, &levels[count_usable_levels() - 1]);
}

}  // namespace heddle::racert
