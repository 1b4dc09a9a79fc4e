// The switch between levels of vectors, and each level's functions against the portable ones.
// CMakeLists.txt also runs the engine's other tests at each level.
#include <cstdlib>
#include <set>
#include <string>

#include "base/hash.h"
#include "racert/shadow/runs.h"
#include "tests/racert/engine_fixture.h"

namespace heddle::racert {
namespace {

// The compiler's own detection, and not the engine's.
std::vector<std::string> levels_of_this_machine() {
  std::vector<std::string> levels{"portable"};
  if (__builtin_cpu_supports("avx2")) levels.emplace_back("avx2");
  if (__builtin_cpu_supports("avx512vbmi2")) levels.emplace_back("avx512");
  return levels;
}

// The same on every run.
std::uint64_t random_number() {
  static std::uint64_t count = 0;
  return base::mix(++count, 0);
}

Record any_record() {
  const auto bytes = static_cast<ByteMask>(1 + (random_number() % all_bytes));
  const Stamp stamp{static_cast<std::uint32_t>(32 + (random_number() % 1000))};
  const SiteId site{static_cast<std::uint32_t>(random_number() % site_capacity)};
  const Record read = Record::plain(stamp, site, bytes, false);
  return std::array{
      Record(),
      Record::atomic(stamp, site, 0x0f, true),
      Record::free(stamp, site),
      read,
      Record::plain(stamp, site, bytes, true),
      read.widened_by(Record::plain(stamp, site, 0x11, true), site)}[random_number() % 6];
}

class VectorLevelTest : public EngineTest {
 protected:
  void TearDown() override { run_functions = chosen_at_start_; }

 private:
  RunFunctions chosen_at_start_ = run_functions;
};

TEST_F(VectorLevelTest, EngineStartsAtTheLevelThatTheEnvironmentAllows) {
  const std::vector<std::string> levels = levels_of_this_machine();
  const char* const cap = std::getenv("HEDDLE_VECTOR_LEVEL");
  const bool is_capped = cap != nullptr && std::ranges::count(levels, cap) > 0;
  EXPECT_EQ(run_functions.level, is_capped ? cap : levels.back());
  EXPECT_EQ(run_functions.fill == &portable::fill, run_functions.level == "portable");
}

TEST_F(VectorLevelTest, EachLevelHasFunctionsOfItsOwn) {
  std::set<decltype(run_functions.fill)> seen;
  for (const std::string& level : levels_of_this_machine()) {
    choose_run_functions(level);
    EXPECT_EQ(run_functions.level, level);
    EXPECT_TRUE(seen.insert(run_functions.fill).second) << level;
  }
  EXPECT_EXIT(choose_run_functions("sse9"), testing::ExitedWithCode(2), "names no level");
}

TEST_F(VectorLevelTest, EachLevelFillsAndComparesExactlyItsRun) {
  const Record record = Record::plain(Stamp{77}, SiteId{5}, all_bytes, true);
  for (const std::string& level : levels_of_this_machine()) {
    choose_run_functions(level);
    for (std::size_t size = 1; size <= 64; size++) {
      SCOPED_TRACE(testing::Message() << level << ", " << size << " records");
      std::array<Record, 80> all{};
      const std::span<Record> run = std::span(all).subspan(1 + (size % 8), size);
      fill(run, record);
      EXPECT_EQ(std::ranges::count(all, record), size);
      EXPECT_EQ(differences(run, record.bits()), 0U);
      for (Record& odd : run) {
        odd = any_record();
        EXPECT_EQ(differences(run, record.bits()), odd.bits() ^ record.bits());
        odd = record;
      }
    }
  }
}

TEST_F(VectorLevelTest, EachLevelTrimsAsThePortableDoes) {
  for (const std::string& level : levels_of_this_machine()) {
    choose_run_functions(level);
    for (std::size_t round = 0; round < 3000; round++) {
      std::vector<Record> column(4 << (round % 6));
      std::ranges::generate(column, any_record);
      Record later;
      while (!later.is_plain()) later = any_record();
      ASSERT_TRUE(agrees_on_trim(column, later)) << level << ", round " << round;
    }
  }
}

}  // namespace
}  // namespace heddle::racert
