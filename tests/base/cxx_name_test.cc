#include "base/cxx_name.h"

#include <gtest/gtest.h>

#include <string>

namespace heddle::base {
namespace {

// The tokens outside all brackets, with a bar between them.
std::string outer_tokens(std::string_view name, OperatorRule rule = OperatorRule::exact) {
  std::string whole;
  std::string outer;
  for (NameReader reader(name, rule); !reader.is_done();) {
    const NameToken token = reader.next();
    whole += token.text;
    if (token.depth == 0) outer.append(outer.empty() ? "" : "|").append(token.text);
  }
  EXPECT_EQ(whole, name);
  return outer;
}

TEST(NameReader, BracketsOfAnOperatorOpenAndCloseNothing) {
  for (const std::string symbol :
       {"<", ">", "<<", ">>", "<=", ">=", "<=>", "<<=", ">>=", "->", "->*", "()", "[]"}) {
    const std::string name = "operator" + symbol;
    EXPECT_EQ(outer_tokens(name + "(int)"), name + "|(|)");
    EXPECT_EQ(outer_tokens(name + " <int>(int)"), name + "| |<|>|(|)");
    EXPECT_EQ(outer_tokens(name + "<int>(int)"), name + "|<|>|(|)");
    EXPECT_EQ(outer_tokens("f<&A::" + name + ", int>()"), "f|<|>|()");
  }
  EXPECT_EQ(outer_tokens("operator==<int>()"), "operator|=|=|<|>|()");
  EXPECT_EQ(outer_tokens("my_operator<int>()"), "my_operator|<|>|()");
}

TEST(NameReader, TheGreedyRuleKeepsTheMistakesThatBaselinesHold) {
  EXPECT_EQ(outer_tokens("operator==<int>()", OperatorRule::greedy), "operator==<|int|>|()");
  EXPECT_EQ(outer_tokens("operator<<<int>()", OperatorRule::greedy), "operator<<<|int|>|()");
  EXPECT_EQ(outer_tokens("my_operator()", OperatorRule::greedy), "my_operator()");
}

TEST(NameReader, FollowsNestedBrackets) {
  EXPECT_EQ(outer_tokens("A<B<C<int>>, void (*)(D<>)>::f(int (&) [3])"), "A|<|>|:|:|f|(|)");
  EXPECT_EQ(outer_tokens("decltype(fp->g()) f<T>()"), "decltype|(|)| |f|<|>|()");
  EXPECT_EQ(outer_tokens("(anonymous namespace)::f[abi:cxx11][abi:ne220100]()"),
            "(anonymous namespace)|:|:|f|[abi:cxx11]|[abi:ne220100]|()");
}

TEST(NameReader, TellsOfBracketsThatDoNotPair) {
  NameReader reader(">[abi:");
  EXPECT_EQ(reader.next().kind, NameToken::Kind::unopened);
  EXPECT_FALSE(reader.is_inside_brackets());
  EXPECT_EQ(reader.next().kind, NameToken::Kind::opening);
  EXPECT_TRUE(reader.is_inside_brackets());
}

TEST(QualifiedName, DropsTheReturnType) {
  for (const std::string type :
       {"void", "unsigned long", "std::map<int, A<long>> const&", "(anonymous namespace)::A*",
        "decltype(g(fp))", "decltype (f())"}) {
    for (const std::string name :
         {"ns::f<int>(int)", "(anonymous namespace)::f<void (*)(int, int)>()",
          "A<int>::get[abi:cxx11]<long>() const &&", "operator< <int>(A, A)",
          "operator<<<int>(A&, int)", "operator new[]<int>(unsigned long)",
          "A::f() const::'lambda'(auto)::operator()<int>(auto) const volatile",
          "f<int>()::{lambda(int, int)#1}::operator()(int, int) const [clone .cold]",
          "f<int>(T) requires Small<T> && Fast<T>"}) {
      const std::string whole = std::string(type).append(" ").append(name);
      EXPECT_EQ(qualified_name(whole), name) << whole;
      EXPECT_EQ(without_return_type(whole), name) << whole;
    }
  }
}

TEST(QualifiedName, LeavesANameThatHasNone) {
  for (const std::string_view name :
       {"", "main", "f(unsigned long, void (*)(int))", "A<int>::operator unsigned long() const",
        "A::operator B<int>() const", "f()::$_0::operator void (*)()() const",
        "operator delete(void*)", "A<int>::f(int) (.llvm.1)", "A<int>::count (.0)", "odd>name<"}) {
    EXPECT_EQ(qualified_name(name), name);
    EXPECT_EQ(without_return_type(name), name);
  }
}

TEST(QualifiedName, DropsMoreThanARaceReportDoes) {
  for (const std::string_view whole :
       {"non-virtual thunk to A::g()", "vtable for A<int>", "f()::$_0 const& A::g<int>()"}) {
    EXPECT_EQ(qualified_name(whole), whole.substr(whole.find('A')));
    EXPECT_EQ(without_return_type(whole), whole);
  }
}

}  // namespace
}  // namespace heddle::base
