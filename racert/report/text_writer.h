// The pieces of a report as text: names, paths, source lines and stacks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/text.h"
#include "racert/report/report.h"

namespace heddle::racert {

// A stack that a report shows.
struct WrittenStack {
  const Stack* stack = nullptr;
  SourceLine source;
  bool is_evidence = false;                // It is part of the fault, rather than background.
  const base::Symbol* variable = nullptr;  // The global that it acts on.
  std::size_t offset = 0;                  // Of its first frame, in the text.
};

struct TextStyle {
  bool color = false;
  bool is_brief = false;  // Frames that are not the user's are folded.
  bool has_summary = true;
  bool is_note = false;  // Rather than a warning.
  std::string_view strip_path_prefix;
  base::Vector<WrittenStack>* outline = nullptr;  // If not null, it receives each stack.
};

// What TextWriter::write() takes, beside the parts of a base::Text.
enum class Ink : std::uint8_t { plain, strong, faint, alarm, heading, note };
struct Foreign {  // Text from the program or its files.
  std::string_view text;
};
struct Path {
  std::string_view path;
};
struct FunctionOf {
  const Frame& frame;
};
struct PlaceOf {  // The source line, or else the module and offset.
  const Frame& frame;
};

class TextWriter {
 public:
  TextWriter(base::Text& text, TextStyle style) : text_(text), style_(style) {}

  template <class... Parts>
  void write(const Parts&... parts) {
    (put(parts), ...);
  }

  // Marks the key frame, and shows its source below it.
  void write_stack(WrittenStack written);
  void write_stack(const Stack& stack) { write_stack({.stack = &stack}); }

 private:
  template <class Part>
  void put(const Part& part) {
    text_.append(part);
  }
  void put(Ink ink);
  void put(Foreign foreign);
  void put(Path path);
  void put(FunctionOf function);
  void put(PlaceOf place);

  void write_frame(const Frame& frame, bool is_key);
  void write_folded(std::span<const Frame* const> run, bool was_called);
  void write_source(const base::Symbol& place, SourceLine source);

  base::Text& text_;
  TextStyle style_;
};

}  // namespace heddle::racert
