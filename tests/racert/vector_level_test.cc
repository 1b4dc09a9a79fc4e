// The switch between levels of vectors, and each level's functions against plain loops.
// CMakeLists.txt also runs the engine's other tests at each level.
#include <cstdlib>
#include <set>
#include <string>

#include "base/hash.h"
#include "racert/vectors/vectors.h"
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

class VectorLevelTest : public EngineTest {
 protected:
  void TearDown() override { vector_level = chosen_at_start_; }

 private:
  VectorLevel chosen_at_start_ = vector_level;
};

TEST_F(VectorLevelTest, EngineStartsAtTheLevelThatTheEnvironmentAllows) {
  const std::vector<std::string> levels = levels_of_this_machine();
  const char* const cap = std::getenv("HEDDLE_VECTOR_LEVEL");
  const bool is_capped = cap != nullptr && std::ranges::count(levels, cap) > 0;
  EXPECT_EQ(vector_level.name, is_capped ? cap : levels.back());
  EXPECT_EQ(vector_level.join == &PortableLoops::join, vector_level.name == "portable");
}

TEST_F(VectorLevelTest, EachLevelHasFunctionsOfItsOwn) {
  std::set<decltype(vector_level.join)> seen;
  for (const std::string& level : levels_of_this_machine()) {
    choose_vector_level(level);
    EXPECT_EQ(vector_level.name, level);
    EXPECT_TRUE(seen.insert(vector_level.join).second) << level;
  }
  EXPECT_EXIT(choose_vector_level("sse9"), testing::ExitedWithCode(2), "names no level");
}

TEST_F(VectorLevelTest, EachLevelComparesExactlyItsWords) {
  const std::uint64_t bits = random_number();
  for (const std::string& level : levels_of_this_machine()) {
    choose_vector_level(level);
    for (std::size_t size = few_words + 1; size <= 64; size++) {
      SCOPED_TRACE(testing::Message() << level << ", " << size << " words");
      std::array<std::uint64_t, 80> all{};
      const std::span run = std::span(all).subspan(1 + (size % 8), size);
      std::ranges::fill(run, bits);
      EXPECT_EQ(vector_level.differences(run, bits), 0U);
      for (std::uint64_t& odd : run) {
        odd = random_number();
        EXPECT_EQ(vector_level.differences(run, bits), odd ^ bits);
        odd = bits;
      }
    }
  }
}

TEST_F(VectorLevelTest, EachLevelJoinsEveryPlace) {
  std::array<std::int32_t, leaf_size> low{};
  std::ranges::generate(low, [] { return random_number() % (1 << 27); });
  for (const std::string& level : levels_of_this_machine()) {
    choose_vector_level(level);
    for (std::size_t place = 0; place < leaf_size; place++) {
      SCOPED_TRACE(testing::Message() << level << ", place " << place);
      auto first = low;
      auto second = low;
      auto joined = low;
      EXPECT_EQ(vector_level.join(first, second, joined.data()), Leads());
      first[place]++;
      EXPECT_EQ(vector_level.join(first, second, joined.data()), Leads{.first = true});
      EXPECT_EQ(vector_level.join(second, first, joined.data()), Leads{.second = true});
      EXPECT_EQ(joined, first);
      joined[leaf_size - 1 - place] = ++second[leaf_size - 1 - place];
      EXPECT_EQ(vector_level.join(first, second, first.data()), (Leads{true, true}));
      EXPECT_EQ(first, joined);
    }
  }
}

}  // namespace
}  // namespace heddle::racert
