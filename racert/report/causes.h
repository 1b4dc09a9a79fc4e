// Findings by their cause: the volatile flag that they depend on, or else what they are about.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/hash_map.h"
#include "base/text.h"
#include "base/vector.h"
#include "racert/report/report.h"
#include "racert/report/text_writer.h"

namespace heddle::racert {

struct Cause {
  std::string_view subject;   // In words. It is never freed.
  bool is_explained = false;  // It is a flag, whose own race has been printed.
};

class Causes {
 public:
  // Counts a finding that is about to be printed.
  Cause add(const Report& report, TextStyle style);
  Cause add(const FaultReport& report, TextStyle style);

  // A race that repeats one on a flag may be on another flag of its kind.
  void add_repeat(const Report& report);

  // Nothing if there are only a few findings.
  void append_ranking(base::Text& text, TextStyle style);

  // Each flag is explained again.
  void forget_flags() { flags_.release(); }

  void clear();

 private:
  struct Entry {
    std::string_view subject;
    std::size_t count;
    std::size_t first_seen;
  };

  std::string_view count(std::string_view subject);

  base::Vector<Entry> entries_;
  base::HashMap<std::string_view> flags_;  // By the variable, and by the lines of its race.
};

}  // namespace heddle::racert
