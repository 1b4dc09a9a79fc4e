// Building, decoding and parsing text.
#include "base/text.h"

#include <gtest/gtest.h>

#include <array>
#include <cerrno>
#include <string>

#include "base/options.h"
#include "base/path.h"
#include "base/strings.h"
#include "base/symbol.h"
#include "base/text_file.h"
#include "base/unicode.h"

namespace heddle::base {
namespace {

using namespace std::string_view_literals;

std::string output_of(void (*append)(Text&, std::string_view), std::string_view input) {
  Text text;
  append(text, input);
  return std::string(text.view());
}

std::string decode(std::string_view bytes) {
  Text text;
  return decode_text(bytes, text) == Error::none ? std::string(text.view()) : "refused";
}

TEST(Text, PrintsNumbersAtTheirLimits) {
  Text text;
  text.append(0, ' ', INT64_MIN, ' ', UINT64_MAX, ' ', Hex{.value = 0}, ' ', Address{0xabc});
  EXPECT_STREQ(text.c_str(), "0 -9223372036854775808 18446744073709551615 0x0 0x000000000abc");
}

TEST(Text, StaysWholeAndTerminatedAsItGrows) {
  Text text;
  std::string expected;
  for (int index = 0; index < 10'000; index++) {
    expected += static_cast<char>('a' + (index % 26));
    ASSERT_EQ(text.append(expected.back()).c_str(), expected);
  }
  text.clear();
  EXPECT_STREQ(text.c_str(), "");
}

TEST(Strings, ParsesOnlyWholeNumbers) {
  EXPECT_EQ(parse_number("18446744073709551615"), UINT64_MAX);
  EXPECT_EQ(parse_number("fF", 16), 255U);
  for (const char* bad : {"", "-1", "1a", " 1", "18446744073709551616"}) {
    EXPECT_EQ(parse_number(bad), std::nullopt) << bad;
  }
}

TEST(Strings, FindsAVariableByItsWholeName) {
  const std::array<const char*, 3> environment = {"PATHS=a", "PATH=b=c", nullptr};
  EXPECT_EQ(find_variable(environment.data(), "PATH"), "b=c");
  EXPECT_EQ(find_variable(environment.data(), "PAT"), std::nullopt);
  EXPECT_EQ(find_variable(nullptr, "PATH"), std::nullopt);
}

TEST(Path, IsTidiedWithoutLosingItsMeaning) {
  EXPECT_EQ(output_of(append_tidy_path, "/usr/lib/gcc/x/12/../../../../include/./c++//vector"),
            "/usr/include/c++/vector");
  EXPECT_EQ(output_of(append_tidy_path, "./../a/../../b/c/../d.cc"), "../../b/d.cc");
  EXPECT_EQ(output_of(append_tidy_path, "/../a..b/..c"), "/a..b/..c");
  EXPECT_EQ(directory_of("/a"), "/");
  EXPECT_EQ(file_name_of("a"), "a");
}

TEST(Unicode, OnlyPrintableTextPasses) {
  EXPECT_EQ(output_of(append_printable, "größe 語 🧵"), "größe 語 🧵");
  EXPECT_EQ(output_of(append_printable, "\x1b[2J\n\x7f"), R"(\x1b[2J\x0a\x7f)");
  EXPECT_EQ(output_of(append_printable, "\xc2\x9b"), R"(\xc2\x9b)");
  EXPECT_EQ(output_of(append_printable, "\xe2\x80\xa8"), R"(\xe2\x80\xa8)");
  EXPECT_EQ(output_of(append_printable, "\xc1\x81 \xff \xe8\xaa"), R"(\xc1\x81 \xff \xe8\xaa)");
  EXPECT_EQ(whole_characters("aö", 2), "a");
}

TEST(TextFile, EveryEncodingGivesTheSameText) {
  const std::string expected = "a\nö🧵\n";
  EXPECT_EQ(decode("a\r\nö🧵\r"), expected);
  EXPECT_EQ(decode("\xef\xbb\xbf"
                   "a\n\xef\xbb\xbfö🧵\n"),
            expected);
  const std::string_view little =
      "\xff\xfe"
      "a\0\r\0\n\0\xf6\0\x3e\xd8\xf5\xdd\n\0"sv;
  EXPECT_EQ(decode(little), expected);
  EXPECT_EQ(decode(little.substr(2)), expected);
  EXPECT_EQ(decode("\xfe\xff\0a\0\n\0\xf6\xd8\x3e\xdd\xf5\0\n"sv), expected);
  EXPECT_EQ(decode("\xff\xfe\0\0a\0\0\0\n\0\0\0\xf6\0\0\0\xf5\xf9\x01\0\n\0\0\0"sv), expected);
  EXPECT_EQ(decode(""), "");
  EXPECT_EQ(decode("a"), "a");
}

TEST(TextFile, WhatIsNotTextIsRefused) {
  EXPECT_EQ(decode("\177ELF\0\0"sv), "refused");
  EXPECT_EQ(decode("\xff\xfe\x61"), "refused");
  Text text;
  EXPECT_EQ(read_text_file("/", text), Error{EISDIR});
  EXPECT_EQ(read_file("/dev/zero", 100'000, text), Error{EFBIG});
}

struct Options : testing::Test {
  std::string parse(std::string_view input) {
    const std::array<Option, 4> options = {
        {{"halt_on_error", halt}, {"exitcode", code, 255}, {"log_path", path}, {"color", color}}};
    Text error;
    const bool parsed = parse_options(input, options, error);
    EXPECT_EQ(parsed, error.view().empty());
    return std::string(error.view());
  }

  bool halt = false;
  int code = 0;
  std::string_view path;
  When color = When::automatic;
};

TEST_F(Options, TakeEverySeparatorAndQuote) {
  EXPECT_EQ(
      parse(" exitcode=1:halt_on_error=yes,\tlog_path='a b:\"c'\r\nexitcode=\"7\" color=never"),
      "");
  EXPECT_TRUE(halt);
  EXPECT_EQ(code, 7);
  EXPECT_EQ(path, "a b:\"c");
  EXPECT_EQ(color, When::never);
  EXPECT_EQ(parse("log_path='x exitcode=9' log_path="), "");
  EXPECT_EQ(code, 7);
  EXPECT_EQ(path, "");
}

TEST_F(Options, MistakesGetACauseAndARemedy) {
  EXPECT_EQ(parse("exit_code=1"), "unknown option 'exit_code'. Did you mean 'exitcode'?");
  EXPECT_EQ(parse("halt=1"), "unknown option 'halt'. Did you mean 'halt_on_error'?");
  EXPECT_EQ(parse("LOGPATH=1"), "unknown option 'LOGPATH'. Did you mean 'log_path'?");
  EXPECT_EQ(parse("exitcode=256"),
            "bad value '256' for exitcode. Use a whole number from 0 to 255.");
  EXPECT_EQ(parse("halt_on_error=\x1b"), "bad value '\\x1b' for halt_on_error. Use 0 or 1.");
  EXPECT_EQ(parse("color=red"), "bad value 'red' for color. Use auto, always or never.");
  EXPECT_EQ(parse("log_path='a"), "the value of 'log_path' has no closing quote.");
  EXPECT_TRUE(parse("log_path=a b").starts_with("expected '=' after 'b'."));
}

TEST(Symbols, NamesCannotPassForStructure) {
  const auto symbols = parse_symbols(
      R"({"ModuleName":"m","Symbol":[{"Column":3,"FileName":"a\n\u001b\\","FunctionName":)"
      R"("f\"},{\"Line\":9","Line":7,"StartLine":1},{"FileName":"","FunctionName":"g","Line":0}]})");
  ASSERT_EQ(symbols.size(), 2U);
  EXPECT_EQ(symbols[0].name, R"(f"},{"Line":9)");
  EXPECT_EQ(symbols[0].file, "a\n\x1b\\");
  EXPECT_EQ(symbols[0].line, 7U);
  EXPECT_EQ(symbols[0].column, 3U);
  EXPECT_EQ(symbols[1].name, "g");
  EXPECT_TRUE(parse_symbols(R"({"Error":{"Message":"no"},"ModuleName":"m"})").empty());
  EXPECT_TRUE(parse_symbols(R"({"Name":"cut\)").empty());
}

}  // namespace
}  // namespace heddle::base
