// As much of Clang's command line as the drivers must understand. Everything else passes through.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace heddle::cli {

// An input file, or an option together with the word that it consumes.
struct Argument {
  std::string word;
  std::optional<std::string> value;  // As in `-o value`; a joined value stays part of `word`.

  [[nodiscard]] bool is_input() const { return word == "-" || !word.starts_with('-'); }

  // Given `joined` "--target=" and `separate` "-target", the value in either spelling.
  [[nodiscard]] std::optional<std::string> value_of(std::string_view joined,
                                                    std::string_view separate = {}) const;
};

struct CommandLine {
  std::vector<Argument> arguments;
  std::vector<std::string> trailing_inputs;  // Those after `--`.

  [[nodiscard]] bool has_any(std::initializer_list<std::string_view> words) const;

  // The value of the last option that Argument::value_of recognises.
  [[nodiscard]] std::optional<std::string> last_value(std::string_view joined,
                                                      std::string_view separate) const;
};

// What a command line asks for.
enum class Goal {
  nothing,  // Clang will only print: --version, -print-search-dirs, a usage error.
  compile,  // Stops before the linker.
  partial_link,
  shared_library,
  executable,
};

CommandLine parse_command_line(std::span<const std::string> words);
std::vector<std::string> to_words(const CommandLine& line);
Goal goal_of(const CommandLine& line);

// The words that the argument hands to the linker with -Wl, -Xlinker or -z.
std::vector<std::string> linker_words(const Argument& argument);

std::vector<std::string> split_at_commas(std::string_view list);
bool is_one_of(std::string_view word, std::initializer_list<std::string_view> candidates);

}  // namespace heddle::cli
