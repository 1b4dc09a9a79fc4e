#include "racert/report/text_writer.h"

#include <algorithm>
#include <array>
#include <span>

#include "base/path.h"
#include "base/strings.h"
#include "base/unicode.h"

namespace heddle::racert {
namespace {

using Frames = std::span<const Frame* const>;

// A stack is printed up to this many frames, and then only its outermost.
constexpr std::size_t most_inner_frames = 256;
constexpr std::size_t outer_frames = 32;

constexpr std::size_t longest_cycle = 16;
constexpr std::size_t fewest_folded_repeats = 3;

// Of a long source line, this many bytes are shown on each side of the column.
constexpr std::size_t source_reach = 100;

struct Cycle {
  std::size_t length = 1;
  std::size_t repeats = 0;  // After its first time.
};

// The recursion with which `frames` begins; a single frame if there is none worth folding.
Cycle find_cycle(Frames frames) {
  for (std::size_t length = 1; length <= longest_cycle && length < frames.size(); length++) {
    const std::size_t same =
        std::ranges::mismatch(frames, frames.subspan(length)).in1 - frames.begin();
    if (same / length >= fewest_folded_repeats) return {.length = length, .repeats = same / length};
  }
  return {};
}

bool is_foldable(const Frame* frame) {
  return frame->role == Frame::Role::library || frame->role == Frame::Role::interceptor;
}

// As in ThreadSanitizer, the prefix may begin anywhere in the path.
bool strip_through(std::string_view& path, std::string_view prefix) {
  const std::size_t position = path.find(prefix);
  if (prefix.empty() || position == std::string_view::npos) return false;
  path.remove_prefix(position + prefix.size());
  return true;
}

void append_code(base::Text& text, std::string_view code) {
  while (!code.empty()) {
    append_printable(text, base::take(code, code.find('\t')));
    if (base::take_prefix(code, "\t")) text.append(' ');
  }
}

}  // namespace

void TextWriter::put(Ink ink) {
  static constexpr std::array<std::string_view, 6> codes = {"0", "1", "2", "1;31", "1;34", "32"};
  if (style_.color) text_.append("\x1b[", codes[static_cast<std::size_t>(ink)], 'm');
}

void TextWriter::put(Foreign foreign) { append_printable(text_, foreign.text); }

void TextWriter::put(Path path) {
  const bool stripped = strip_through(path.path, style_.strip_path_prefix);
  base::Text tidy;
  base::append_tidy_path(tidy, path.path);
  std::string_view shown = tidy.view();
  if (!stripped) strip_through(shown, style_.strip_path_prefix);
  put(Foreign{shown});
}

void TextWriter::put(FunctionOf function) {
  const std::string_view name = function.frame.short_name;
  if (name.empty()) return put("??");
  write(Foreign{name}, base::contains(name, "(") ? "" : "()");
}

void TextWriter::put(PlaceOf place) {
  const Frame& frame = place.frame;
  if (frame.symbol.line != 0) return write(Path{frame.symbol.file}, ':', frame.symbol.line);
  if (!frame.symbol.file.empty()) write(Path{frame.symbol.file}, ' ');
  if (frame.module != nullptr) write(Path{frame.module->path}, '+');
  put(base::Hex{.value = frame.offset});
}

void TextWriter::write_stack(WrittenStack written) {
  written.offset = text_.view().size();
  if (style_.outline != nullptr) style_.outline->push_back(written);
  Frames stack = *written.stack;
  if (stack.empty()) return write("  [no stack was recorded]\n");
  const std::size_t key = key_frame_index(*written.stack);
  while (style_.is_brief && stack.size() > key + 1 && is_start_up(*stack.back())) {
    stack = stack.first(stack.size() - 1);
  }
  const bool folds = style_.is_brief && key < stack.size() && stack[key]->role == Frame::Role::user;
  std::size_t shown = 0;
  for (std::size_t index = 0; index < stack.size();) {
    const std::size_t left = stack.size() - index;
    if (shown >= most_inner_frames && index > key && left > outer_frames) {
      write(Ink::faint, "  [", left - outer_frames, " frame(s) left out]", Ink::plain, '\n');
      index += left - outer_frames;
    }
    const Cycle cycle = find_cycle(stack.subspan(index));
    const std::size_t end = index + cycle.length;
    for (; index < end; shown++) {
      const Frames rest =
          cycle.repeats > 0 ? stack.first(end).subspan(index) : stack.subspan(index);
      if (const Frames run(rest.begin(), std::ranges::find_if_not(rest, is_foldable));
          folds && !run.empty()) {
        index += run.size();
        write_folded(run, index < stack.size());
        continue;
      }
      write_frame(*stack[index], index == key);
      if (index == key) write_source(stack[index]->symbol, written.source);
      index++;
    }
    if (cycle.repeats == 0) continue;
    write(Ink::faint, "  [the ", cycle.length, " frame(s) above repeat ", cycle.repeats,
          " more times]", Ink::plain, '\n');
    index += cycle.length * cycle.repeats;
  }
}

void TextWriter::write_frame(const Frame& frame, bool is_key) {
  if (frame.role == Frame::Role::omission) {
    return write(Ink::faint, "  [frames left out]", Ink::plain, '\n');
  }
  const Ink others = frame.role == Frame::Role::user ? Ink::plain : Ink::faint;
  const Ink ink = is_key ? Ink::strong : others;
  write(ink, is_key ? "> " : "  ", FunctionOf{frame}, Ink::plain, '\n');
  if (frame.role == Frame::Role::interceptor) return;
  write(ink, "      ", PlaceOf{frame});
  if (frame.symbol.line != 0 && frame.symbol.column != 0) write(':', frame.symbol.column);
  write(Ink::plain, '\n');
}

// The outermost frame is the one that the user called, and so names the operation.
void TextWriter::write_folded(Frames run, bool was_called) {
  const Frame& called = *run.back();
  write(Ink::faint, "  ");
  if (!was_called) {
    write('[', run.size(), run.size() == 1 ? " library frame]" : " library frames]");
  } else if (called.short_name.empty()) {
    write(PlaceOf{called});
  } else {
    write(FunctionOf{called});
  }
  if (was_called && run.size() > 1) {
    write(" [and ", run.size() - 1, " more");
    if (run.front()->role == Frame::Role::interceptor)
      write(", down to ", FunctionOf{*run.front()});
    write(']');
  }
  write(Ink::plain, '\n');
}

void TextWriter::write_source(const base::Symbol& place, SourceLine source) {
  if (base::trim(source.text).empty()) return;
  std::string_view after = source.text;
  const bool has_column = place.column != 0 && place.column <= after.size();
  std::string_view before = base::take(after, has_column ? place.column - 1 : 0);
  before = base::skip_any(before, base::whitespace);
  if (before.empty()) after = base::skip_any(after, base::whitespace);

  base::Text line;
  line.append("      ", place.line, " | ");
  const std::size_t margin = line.view().size();
  if (before.size() > source_reach) {
    before.remove_prefix(base::whole_characters(before, before.size() - source_reach).size());
    line.append("...");
  }
  append_code(line, before);
  const std::size_t column = base::count_characters(line.view());
  append_code(line, base::whole_characters(after, source_reach));
  write(Ink::note, line.view(), after.size() > source_reach ? "..." : "", Ink::plain, '\n');

  if (source.edited_since_build) {
    write("      [this file is newer than the program]\n");
  } else if (has_column) {
    write(Ink::note);
    for (std::size_t index = 0; index < column; index++) write(index == margin - 2 ? '|' : ' ');
    write('^', Ink::plain, '\n');
  }
}

}  // namespace heddle::racert
