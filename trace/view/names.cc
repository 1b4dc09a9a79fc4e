#include "trace/view/names.h"

#include <algorithm>
#include <cstdio>

#include "base/path.h"
#include "base/strings.h"
#include "base/unicode.h"

namespace heddle::tracer::view {
namespace {

constexpr std::size_t longest_name = 4096;

std::string format_scaled(double value, double step, std::span<const char* const> units) {
  std::size_t scale = 0;
  for (; value >= 999.5 && scale + 1 < units.size(); scale++) value /= step;
  const int decimals = scale == 0 || value >= 99.95 ? 0 : (value >= 9.995 ? 1 : 2);
  std::array<char, 64> text{};
  std::snprintf(text.data(), text.size(), "%.*f%s", decimals, value, units[scale]);
  return text.data();
}

}  // namespace

std::string printable(std::string_view text, std::size_t longest) {
  base::Text shown;
  base::append_printable(shown, base::whole_characters(text, longest));
  return std::string(shown.view()) + (text.size() > longest ? "..." : "");
}

std::string format_time(Time time) {
  if (time == 0) return "0";
  return format_scaled(static_cast<double>(time), 1000, std::array{"ns", "us", "ms", "s"});
}

std::string format_bytes(std::uint64_t bytes) {
  return format_scaled(static_cast<double>(bytes), 1024, std::array{"B", "kB", "MB", "GB"});
}

std::string format_count(std::uint64_t count) {
  std::string text = std::to_string(count);
  for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, 1, ',');
  return text;
}

bool Names::is_thread(const Identity& who) const {
  return trace_.is_heddles && who.id > format::first_thread_id;
}

std::string Names::text(StringId name) const {
  const std::string_view text = trace_.string(name);
  return text.empty() ? "[unnamed]" : printable(text);
}

std::string Names::function(StackId group) const {
  const std::span<const Frame> frames = trace_.stack(group);
  if (frames.empty()) return "[unnamed]";
  std::string_view name = trace_.string(frames.front().function);
  std::string prefix;
  if (const std::size_t words = name.find(format::started_by); words < 16) {
    prefix = printable(base::take(name, words + format::started_by.size()));
  }
  return prefix + shorten_(base::head(name, longest_name));
}

std::string Names::goroutine(const Identity& who) const {
  std::string number = "goroutine " + std::to_string(who.id);
  if (is_thread(who)) {
    number = who.thread != 0 ? "thread " + std::to_string(who.thread)
                             : "thread #" + std::to_string(who.id - format::first_thread_id);
  }
  return number + " (" + function(who.group) + ")";
}

std::string Names::frame(const Frame& frame) const {
  std::string name = shorten_(base::head(trace_.string(frame.function), longest_name));
  if (frame.line == 0) return name;
  return name + " (" + printable(base::file_name_of(trace_.string(frame.file))) + ":" +
         std::to_string(frame.line) + ")";
}

std::string Names::place(StackId stack, const Identity& who) const {
  const std::span<const Frame> frames = trace_.stack(stack);
  const auto own =
      std::ranges::find_if(frames, [&](const Frame& each) { return !is_librarys(each); });
  return own != frames.end() ? frame(*own) : function(who.group);
}

std::vector<std::string> Names::stack(StackId stack, std::size_t most_lines) const {
  const std::span<const Frame> frames = trace_.stack(stack);
  std::vector<std::string> lines;
  for (std::size_t index = 0; index < frames.size() && lines.size() <= most_lines; index++) {
    if (is_librarys(frames[index])) continue;
    if (lines.empty() && index > 0) lines.push_back(frame(frames[index - 1]));
    lines.push_back(frame(frames[index]));
  }
  if (lines.empty() && !frames.empty()) lines.push_back(frame(frames.front()));
  if (lines.size() > most_lines) {
    lines.resize(most_lines);
    lines.emplace_back("...");
  }
  return lines;
}

bool Names::is_librarys(const Frame& frame) const {
  const std::string name = shorten_(base::head(trace_.string(frame.function), longest_name));
  const std::string_view file = base::head(trace_.string(frame.file), longest_name);
  constexpr std::array<std::string_view, 11> prefixes = {
      "heddle::", "std::",     "__",   "runtime.", "runtime/", "sync.",
      "syscall.", "internal/", "net.", "os.",      "time."};
  // Traces from earlier releases have the interposers in runtime/libc/.
  constexpr std::array<std::string_view, 8> places = {
      "/include/heddle/", "/include/c++/", "runtime/libc/", "runtime/interpose/",
      "/libheddle-",      "/libc.so",      "/libstdc++.so", "/libc++.so"};
  return std::ranges::any_of(prefixes, [&](auto prefix) { return name.starts_with(prefix); }) ||
         std::ranges::any_of(places, [&](auto part) { return base::contains(file, part); });
}

}  // namespace heddle::tracer::view
