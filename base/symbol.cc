#include "base/symbol.h"

#include "base/strings.h"
#include "base/text.h"
#include "base/unicode.h"
#include "base/vector.h"

namespace heddle::base {
namespace {

// Takes the rest of a string whose opening quote is gone.
void take_string(std::string_view& json, Text& text) {
  text.clear();
  while (true) {
    text.append(take(json, json.find_first_of("\"\\")));
    if (take(json, 1) != "\\" || json.empty()) return;
    const char escape = take(json, 1).front();
    if (escape == 'u') {
      append_utf8(text, parse_number(take(json, 4), 16).value_or('?'));
    } else {
      const std::size_t index = std::string_view("bfnrt").find(escape);
      text.append(index == std::string_view::npos ? escape : "\b\f\n\r\t"[index]);
    }
  }
}

void set_field(Symbol& symbol, std::string_view key, std::string_view value) {
  std::string_view digits = value;
  const unsigned radix = take_prefix(digits, "0x") ? 16 : 10;
  const std::uint64_t number = parse_number(digits, radix).value_or(0);
  if (key == "FunctionName" || key == "Name") symbol.name = keep(value);
  if (key == "FileName") symbol.file = keep(value);
  if (key == "Line") symbol.line = number;
  if (key == "Column") symbol.column = number;
  if (key == "Start") symbol.start = number;
  if (key == "Size") symbol.size = number;
}

}  // namespace

// The objects that describe symbols hold no other objects, so each closing brace ends one.
std::span<const Symbol> parse_symbols(std::string_view answer) {
  Vector<Symbol> symbols;
  Symbol symbol;
  Text key;
  Text value;
  while (!answer.empty()) {
    const char next = take(answer, 1).front();
    if (next == '}') {
      if (!symbol.name.empty() || !symbol.file.empty()) symbols.push_back(symbol);
      symbol = {};
    } else if (next == '"') {
      take_string(answer, key);
      if (take_prefix(answer, ":\"")) {
        take_string(answer, value);
        set_field(symbol, key.view(), value.view());
      } else if (take_prefix(answer, ":")) {
        set_field(symbol, key.view(), take(answer, answer.find_first_not_of("0123456789")));
      }
    }
  }
  return {symbols.begin(), symbols.size()};
}

}  // namespace heddle::base
