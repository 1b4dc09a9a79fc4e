#include "cli/test/fingerprint.h"

#include <gtest/gtest.h>

namespace heddle::cli::test {
namespace {

FrameRecord frame(const std::string& symbol, const std::string& file = "/a/x.cc") {
  return {.symbol = symbol, .file = file, .line = 1};
}

StackRecord access(const std::string& symbol, const std::string& code = "x++;",
                   const std::string& variable = "") {
  return {
      .is_evidence = true, .variable = variable, .source_line = code, .frames = {frame(symbol)}};
}

Identity identify(const FaultRecord& fault) {
  return identify(fault, [](const FrameRecord& each) { return FramePlace{each.file, "call();"}; });
}

std::string race(const StackRecord& first, const StackRecord& second = access("g()")) {
  return identify({.kind = "data-race", .stacks = {first, second}}).fingerprint;
}

TEST(Fingerprint, NamesLoseWhatARebuildOrAnEditElsewhereChanges) {
  for (const auto& [symbol, plain] : std::initializer_list<std::pair<const char*, std::string>>{
           {"work.cold.1", "work"},
           {"(anonymous namespace)::Box<int>::get[abi:cxx11](int) const &&", "Box::get"},
           {"std::vector<int> const& ns::pick<int (*)()>(int)", "ns::pick"},
           {"main::$_12::operator()() const", "main::lambda::operator()"},
           {"auto A::f() const::'lambda2'(auto)::operator()<int>(auto)",
            "A::f::lambda::operator()"},
           {"f()::{lambda(int)#3}::operator()(int) const", "f::lambda::operator()"},
           {"Log::operator<<(int)", "Log::operator<<"},
           {"Table::operator[](int) (.llvm.42)", "Table::operator[]"},
           {"Pointer<int>::operator->() const", "Pointer::operator->"},
           {"bool operator==<int>(A<int>)", "operator==<int>"},
           {"my_operator<int>::run()", "my_operator<int>::run"},
           {"Flag::operator bool() const", "Flag::operator bool"}}) {
    EXPECT_EQ(identify({.kind = "data-race", .stacks = {access(symbol)}}).label,
              "data race in " + plain + " (x.cc)");
  }
}

TEST(Fingerprint, GenericCodeIsToldApartByItsCaller) {
  const auto called_by = [](std::vector<FrameRecord> frames, const std::string& caller) {
    frames.push_back(frame(caller));
    const StackRecord stack{.is_evidence = true, .source_line = "x++;", .frames = frames};
    return identify({.kind = "data-race", .stacks = {stack}});
  };
  const FrameRecord libc_free{.role = racert::Frame::Role::interceptor, .function = "free"};
  const FrameRecord wrapper{.symbol = "zfree", .function = "zfree", .file = "x.c", .line = 1};
  for (const std::vector<FrameRecord>& frames :
       std::initializer_list<std::vector<FrameRecord>>{{frame("Vector<int>::push(int)")},
                                                       {frame("push", "deps/vector/vector.c")},
                                                       {frame("push", "include/vector.h")},
                                                       {libc_free, wrapper}}) {
    EXPECT_NE(called_by(frames, "f()").fingerprint, called_by(frames, "g()").fingerprint);
    EXPECT_EQ(called_by(frames, "f()").broad_fingerprint,
              called_by(frames, "g()").broad_fingerprint);
  }
  for (const char* plain :
       {"push(Vector<int>&)", "run<int>()::$_0::operator()()", "A::operator<(A)"}) {
    EXPECT_EQ(called_by({frame(plain)}, "f()").broad_fingerprint, "") << plain;
  }
}

TEST(Fingerprint, IgnoresOrderCallersLayoutAndBackground) {
  const std::string plain = race(access("f()"));
  EXPECT_EQ(race(access("g()"), access("f()")), plain);
  EXPECT_EQ(race(access("f()", "\t/* \" */ x ++ ;  // why")), plain);
  StackRecord moved = access("f()");
  moved.frames = {{.role = racert::Frame::Role::library, .symbol = "std::fill()"},
                  {.symbol = "f()", .file = "/b/x.cc", .line = 9, .column = 9},
                  frame("caller()")};
  EXPECT_EQ(race(moved), plain);
  const StackRecord background{.frames = {frame("create()")}};
  EXPECT_EQ(
      identify({.kind = "data-race", .stacks = {moved, access("g()"), background}}).fingerprint,
      plain);
  EXPECT_EQ(race(access("f()", "x++;", "f.count.2")), race(access("f()", "x++;", "f.count")));
}

TEST(Fingerprint, KeepsDistinctRacesApart) {
  StackRecord elsewhere = access("f()");
  elsewhere.frames[0].file = "/a/y.cc";
  const std::set<std::string> all = {
      race(access("f()")),
      race(elsewhere),
      race(access("A::f()")),
      race(access("f()", "y++;")),
      race(access("f()", R"(put("http://a");)")),
      race(access("f()", R"(put("http://b");)")),
      race(access("f()", "x++;", "one")),
      race(access("f()", "x++;", "two")),
      race(access("f()"), access("h()")),
      identify({.kind = "use-after-free", .stacks = {access("f()"), access("g()")}}).fingerprint};
  EXPECT_EQ(all.size(), 10U);
}

TEST(Fingerprint, LooksPastAWrapperThatTakesEveryLock) {
  const auto cycle = [](const std::string& one, const std::string& other) {
    FaultRecord fault{.kind = "lock-order-inversion",
                      .stacks = {access("lock()"), access("lock()")}};
    fault.stacks[0].frames.push_back(frame(one));
    fault.stacks[1].frames.push_back(frame(other));
    return identify(fault).fingerprint;
  };
  EXPECT_EQ(cycle("pay()", "refund()"), cycle("refund()", "pay()"));
  EXPECT_NE(cycle("pay()", "refund()"), cycle("open()", "close()"));
}

}  // namespace
}  // namespace heddle::cli::test
