// Fails a GoogleTest test that leaves goroutines behind, and shows where each waits and where it
// was started. It needs no -race.
//
//   TEST(Server, Stops) {
//     const heddle::GoroutineLeakCheck check;    // or a member of the fixture
//     ...
//   }
//
//   const bool checks_leaks = heddle::check_tests_for_goroutine_leaks();    // or every test
#pragma once

#include <gtest/gtest.h>
#include <heddle/scheduler.h>
#include <heddle/timer.h>

#include <algorithm>
#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace heddle {

// How patient a check is, and which goroutines it allows to remain.
struct GoroutineLeakOptions {
  // How long to wait for blocked goroutines to end. While any is running or runnable, the limit is
  // ten times as long.
  std::chrono::milliseconds grace{1000};

  // A goroutine is not a leak if its stack or its place of creation contains one of these strings,
  // such as the name of a function.
  std::vector<std::string> ignore{};
};

// Checks that the goroutines which are started during its lifetime also end in it.
class GoroutineLeakCheck {
 public:
  // Notes the goroutines that already exist, which never count as leaks.
  explicit GoroutineLeakCheck(GoroutineLeakOptions options = {}) : options_(std::move(options)) {
    for (const detail::LiveGoroutine& each : live()) earlier_.push_back(each.id);
    std::sort(earlier_.begin(), earlier_.end());
  }
  GoroutineLeakCheck(const GoroutineLeakCheck&) = delete;
  GoroutineLeakCheck& operator=(const GoroutineLeakCheck&) = delete;

  // Blocks until the new goroutines have ended or the grace period is over, and fails the current
  // test if any remain. It does nothing if the test has already failed.
  ~GoroutineLeakCheck() {
    if (::testing::Test::HasFailure() || have_all_ended()) return;
    const std::string leaks = describe_leaks();
    if (leaks.empty()) return;
    const ::testing::TestInfo* test = ::testing::UnitTest::GetInstance()->current_test_info();
    ADD_FAILURE_AT(test != nullptr ? test->file() : nullptr, test != nullptr ? test->line() : -1)
        << leaks;
  }

 private:
  static constexpr std::size_t most_shown = 20;

  static std::vector<detail::LiveGoroutine> live() {
    std::vector<detail::LiveGoroutine> list;
    for (std::size_t room = 16;; room = 2 * list.size()) {
      list.resize(room);
      list.resize(detail::list_goroutines(list.data(), room));
      if (list.size() <= room) return list;
    }
  }

  [[nodiscard]] bool is_new(std::uint64_t id) const {
    return !std::binary_search(earlier_.begin(), earlier_.end(), id);
  }

  [[nodiscard]] bool have_all_ended() const {
    using namespace std::chrono_literals;
    for (std::chrono::microseconds waited{}, nap = 50us;;
         nap = std::min<decltype(nap)>(2 * nap, 10ms)) {
      bool is_any_left = false;
      bool is_any_active = false;
      for (const detail::LiveGoroutine& each : live()) {
        is_any_left = is_any_left || is_new(each.id);
        is_any_active = is_any_active || (is_new(each.id) && !each.is_waiting);
      }
      if (!is_any_left) return true;
      if (waited >= options_.grace * (is_any_active ? 10 : 1)) return false;
      heddle::sleep(nap);
      waited += nap;
    }
  }

  [[nodiscard]] bool is_leak(const std::string& entry) const {
    constexpr std::string_view heading = "goroutine ";
    return entry.starts_with(heading) && is_new(std::stoull(entry.substr(heading.size()))) &&
           std::none_of(
               options_.ignore.begin(), options_.ignore.end(),
               [&](const std::string& text) { return entry.find(text) != std::string::npos; });
  }

  // Empty if there are none.
  [[nodiscard]] std::string describe_leaks() const {
    const std::string dump = dump_goroutines();
    std::string shown;
    std::size_t count = 0;
    for (std::size_t begin = 0, end = 0; (end = dump.find("\n\n", begin)) != std::string::npos;
         begin = end + 2) {
      const std::string entry = dump.substr(begin, end - begin);
      if (is_leak(entry) && count++ < most_shown) shown += "\n\n" + entry;
    }
    if (count > most_shown) shown += "\n\nand " + std::to_string(count - most_shown) + " more.";
    if (count == 0) return {};
    return "The test leaked " + std::to_string(count) +
           (count == 1 ? " goroutine." : " goroutines.") + shown;
  }

  GoroutineLeakOptions options_;
  std::vector<std::uint64_t> earlier_;  // Sorted.
};

// Puts a GoroutineLeakCheck around every test, outside its fixture. Call it once, before the tests
// run. It returns true so that the initializer of a global can call it.
inline bool check_tests_for_goroutine_leaks(GoroutineLeakOptions options = {}) {
  class Listener : public ::testing::EmptyTestEventListener {
   public:
    explicit Listener(GoroutineLeakOptions options) : options_(std::move(options)) {}

    void OnTestStart(const ::testing::TestInfo& /*test*/) override { check_.emplace(options_); }
    void OnTestEnd(const ::testing::TestInfo& /*test*/) override { check_.reset(); }

   private:
    GoroutineLeakOptions options_;
    std::optional<GoroutineLeakCheck> check_;
  };
  ::testing::UnitTest::GetInstance()->listeners().Append(new Listener(std::move(options)));
  return true;
}

}  // namespace heddle
