// Goroutines, frames and amounts, as the views show them. All of it is safe for a terminal.
#pragma once

#include <string>

#include "trace/view/replay.h"

namespace heddle::tracer::view {

// Takes the parameters and the like off a function's name.
using Shorten = std::string (*)(std::string_view name);

std::string printable(std::string_view text, std::size_t longest = 1024);
std::string format_time(Time time);
std::string format_bytes(std::uint64_t bytes);
std::string format_count(std::uint64_t count);

class Names {
 public:
  Names(const Trace& trace, Shorten shorten) : trace_(trace), shorten_(shorten) {}

  [[nodiscard]] const Trace& trace() const { return trace_; }
  [[nodiscard]] bool is_thread(const Identity& who) const;

  // Of a task, a region or a category.
  [[nodiscard]] std::string text(StringId name) const;

  [[nodiscard]] std::string function(StackId group) const;
  [[nodiscard]] std::string goroutine(const Identity& who) const;  // Such as "goroutine 7 (serve)".
  [[nodiscard]] std::string frame(const Frame& frame) const;       // Such as "serve (main.cc:40)".

  // The innermost frame that is the program's own, and not a library's, or else who it is.
  [[nodiscard]] std::string place(StackId stack, const Identity& who) const;

  // A line for each of the program's frames, and for the library's that the innermost one called.
  [[nodiscard]] std::vector<std::string> stack(StackId stack, std::size_t most_lines) const;

 private:
  [[nodiscard]] bool is_librarys(const Frame& frame) const;

  const Trace& trace_;
  Shorten shorten_;
};

}  // namespace heddle::tracer::view
