#include "racert/shadow/runs.h"

#include <cpuid.h>
#include <immintrin.h>

#include <algorithm>
#include <array>

#include "base/fatal.h"

namespace heddle::racert {
namespace {

// The last vector of a run overlaps the one before, so no run needs a scalar loop.
static_assert(few_records >= 8);

template <std::size_t Size>
[[gnu::always_inline]] inline std::uint64_t differences_by(std::span<const Record> records,
                                                           std::uint64_t bits) {
  using Vector [[gnu::vector_size(Size), gnu::aligned(sizeof(Record)), gnu::may_alias]] =
      std::uint64_t;
  constexpr std::size_t lanes = Size / sizeof(Record);
  const Record* const last = records.data() + records.size() - lanes;
  Vector all = *reinterpret_cast<const Vector*>(last) ^ bits;
#pragma clang loop unroll(disable)
  for (const Record* next = records.data(); next < last; next += lanes) {
    all |= *reinterpret_cast<const Vector*>(next) ^ bits;
  }
  return __builtin_reduce_or(all);
}

template <std::size_t Size>
[[gnu::always_inline]] inline void fill_by(std::span<Record> records, Record record) {
  using Vector [[gnu::vector_size(Size), gnu::aligned(sizeof(Record)), gnu::may_alias]] =
      std::uint64_t;
  constexpr std::size_t lanes = Size / sizeof(Record);
  Record* const last = records.data() + records.size() - lanes;
  const Vector copies = Vector{} | record.bits();
#pragma clang loop unroll(disable)
  for (Record* next = records.data(); next < last; next += lanes) {
    *reinterpret_cast<Vector*>(next) = copies;
  }
  *reinterpret_cast<Vector*>(last) = copies;
}

[[gnu::target("avx2")]] std::uint64_t differences_avx2(std::span<const Record> records,
                                                       std::uint64_t bits) {
  return differences_by<32>(records, bits);
}

[[gnu::target("avx2")]] void fill_avx2(std::span<Record> records, Record record) {
  fill_by<32>(records, record);
}

[[gnu::target("avx512f")]] std::uint64_t differences_avx512(std::span<const Record> records,
                                                            std::uint64_t bits) {
  return differences_by<64>(records, bits);
}

[[gnu::target("avx512f")]] void fill_avx512(std::span<Record> records, Record record) {
  fill_by<64>(records, record);
}

[[gnu::target("avx2")]] Record* trim_avx2(std::span<Record> column, Record later) {
  using Vector [[gnu::vector_size(32), gnu::aligned(sizeof(Record)), gnu::may_alias]] =
      std::uint64_t;
  constexpr std::size_t lanes = sizeof(Vector) / sizeof(Record);
  Record* gap = nullptr;
  for (Record* next = column.data(); next < column.data() + column.size(); next += lanes) {
    const Vector old = *reinterpret_cast<Vector*>(next);
    const Vector dropped = later.written() | (later.touched() & ~(old >> abi::written_shift));
    Vector rest = old & ~(dropped | (dropped << abi::written_shift));
    rest = (rest & all_bytes) == 0 ? Vector{} : rest;
    rest = (old & all_bytes) == 0 ? old : rest;
    *reinterpret_cast<Vector*>(next) = rest;
    const unsigned gaps = _mm256_movemask_pd(reinterpret_cast<__m256d>(rest == 0));
    gap = __builtin_unpredictable(gaps != 0) ? next + std::countr_zero(gaps) : gap;
  }
  return gap;
}

// The register files that the kernel saves.
[[gnu::target("xsave")]] std::uint64_t saved_states() { return _xgetbv(0); }

constexpr std::array<RunFunctions, 3> levels{{
    {},
    {.differences = differences_avx2, .fill = fill_avx2, .trim = trim_avx2, .level = "avx2"},
    {.differences = differences_avx512, .fill = fill_avx512, .trim = trim_avx2, .level = "avx512"},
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

void choose_run_functions(std::string_view cap) {
  const auto* const highest =
      cap.empty() ? &levels.back() : std::ranges::find(levels, cap, &RunFunctions::level);
  if (highest == levels.end()) {
    base::fatal(vector_level_variable,
                " names no level of vectors. Set it to portable, avx2 or avx512, or unset it.");
  }
  run_functions = *std::min(highest, &levels[count_usable_levels() - 1]);
}

}  // namespace heddle::racert
