// Takes demangled C++ names apart, in the spelling of LLVM or of GNU. Any text is accepted, and
// nothing is allocated. Usable in a signal handler and inside malloc.
#pragma once

#include <cstdint>
#include <string_view>

namespace heddle::base {

struct NameToken {
  enum class Kind : std::uint8_t {
    word,
    operator_name,        // The keyword, with the symbol if that has a bracket: "operator<<".
    anonymous_namespace,  // With its parentheses.
    abi_tag,              // As in "[abi:cxx11]".
    empty_brackets,       // "()" or "<>".
    opening,              // "(", "<" or "[".
    closing,              // ")", ">" or "]".
    unopened,             // One of those three where no bracket is open.
    other,                // "->", or any other single character.
  };

  Kind kind;
  std::string_view text;
  int depth;  // The number of brackets around it. A bracket is outside its own pair.

  [[nodiscard]] bool opens_parentheses() const { return text == "(" || text == "()"; }
};

// How far the name of an operator reaches.
enum class OperatorRule : std::uint8_t {
  exact,
  // Any word that ends in "operator" takes "()", "[]" or the whole run of '<', '>', '=' and '-'
  // that follows. This misreads "operator==<int>", but stored fingerprints were made with it.
  greedy,
};

// Yields tokens which, put together, are the name.
class NameReader {
 public:
  explicit NameReader(std::string_view name, OperatorRule rule = OperatorRule::exact)
      : rest_(name), rule_(rule) {}

  [[nodiscard]] bool is_done() const { return rest_.empty(); }
  [[nodiscard]] std::string_view rest() const { return rest_; }
  [[nodiscard]] bool is_inside_brackets() const { return depth_ > 0; }

  // Call it only until is_done().
  NameToken next();

 private:
  NameToken take_token(NameToken::Kind kind, std::size_t size);
  NameToken take_word();

  std::string_view rest_;
  OperatorRule rule_;
  int depth_ = 0;
};

// The name from its outermost namespace on: without a return type, and without words such as
// "virtual thunk to".
std::string_view qualified_name(std::string_view name);

// The same, but only for a function that has template arguments somewhere in its name, and only as
// far as the first parameters. Race reports tell a library's frames by this, which decides their
// fingerprints, so its answers must not change.
std::string_view without_return_type(std::string_view name);

}  // namespace heddle::base
