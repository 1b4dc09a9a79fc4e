// ThreadSanitizer's suppression files: lines of "kind:pattern" that name faults not to report.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string_view>

#include "base/hash_map.h"
#include "base/text.h"
#include "base/vector.h"
#include "racert/report/report.h"

namespace heddle::racert {

// Whether `pattern` occurs in `text`. '*' stands for anything, a leading '^' for the start and a
// trailing '$' for the end. Nothing occurs in empty text.
bool pattern_matches(std::string_view pattern, std::string_view text);

// Add every suppression before the first call of suppress().
class Suppressions {
 public:
  // Each ends the process if the text is malformed. A relative `path` that is not in the working
  // directory is looked for beside the program.
  void add_text(std::string_view source, std::string_view text);
  void add_file(std::string_view path);

  // Whether a suppression covers the fault. If so, that suppression counts it.
  bool suppress(const Report& report);
  bool suppress(const FaultReport& report);

  // The suppressions that have been used, and how often; nothing if there are none.
  void append_counts(base::Text& text) const;
  void clear_counts();

 private:
  // The first are FaultKind's values.
  enum class Kind : std::uint8_t { race, race_top = fault_names.size(), called_from_lib };

  struct Rule {
    Kind kind;
    std::string_view kind_name;
    std::string_view pattern;
    std::size_t count;
  };

  bool add_line(std::string_view line, base::Text& error);
  [[nodiscard]] Rule* find(Kind kind, std::initializer_list<std::string_view> names) const;
  Rule* find_for_frame(Kind kind, const Frame& frame);
  Rule* find_for_stack(Kind kind, const Stack& stack);
  Rule* find_for_global(Kind kind, const Global& global);
  Rule* find_for_race(Kind kind, const Report& report);
  static bool count(Rule* rule);

  base::Vector<Rule> rules_;
  base::HashMap<Rule*> verdicts_;  // For each frame or global that has been matched; may be null.
};

}  // namespace heddle::racert
