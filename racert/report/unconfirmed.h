// The unconfirmed races of a process, for the notes that it prints at exit.
//
// Two of them are the same if they are between the same two lines. One is dropped if a certain race
// between those lines is found, before or after.
#pragma once

#include <cstdint>
#include <string_view>

#include "base/hash_map.h"
#include "base/text.h"
#include "base/vector.h"
#include "racert/report/report.h"
#include "racert/report/text_writer.h"

namespace heddle::racert {

class UnconfirmedRaces {
 public:
  // These two need only the report's identity.
  [[nodiscard]] bool is_new(const Report& report) const;
  void note_certain(const Report& report);

  // The race is not new again, whether or not it goes into a note.
  void note_seen(const Report& report);
  void add_to_note(const Report& report, TextStyle style);

  // A note for each library that has races since the last call.
  void append_notes(base::Text& text, TextStyle style);

  // Every race is new again. The notes that are still to be printed stay.
  void forget_seen() { seen_.release(); }

  void clear();

 private:
  struct Entry {
    std::uint64_t lines;
    std::string_view library;
    std::string_view summary;
  };

  void append_note(base::Text& text, std::string_view library, TextStyle style) const;

  base::HashMap<bool> seen_;  // The pairs of lines, certain or not.
  base::Vector<Entry> entries_;
};

}  // namespace heddle::racert
