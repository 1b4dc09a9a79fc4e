// The command line as plain data, from which the manual page and completions are made.
#pragma once

#include <string>
#include <vector>

namespace heddle::cli {

struct OptionDescription {
  std::vector<std::string> spellings;  // With their dashes. None for a positional argument.
  std::string value;                   // Such as FILE or SHELL:{bash,zsh}. Empty for a flag.
  std::string default_value;
  std::string help;
};

struct CommandDescription {
  std::string name;
  std::string help;
  std::string usage;  // Empty unless the options alone do not tell it.
  std::string notes;
  std::vector<OptionDescription> options;
  std::vector<CommandDescription> subcommands;
};

// heddle(1), in roff.
std::string manual_page(const CommandDescription& heddle);

// What may stand for the last of `words`, which follow the program's name: a line for each
// candidate, with a tab before its help. Empty where the shell should offer file names.
std::string completions(const CommandDescription& heddle, const std::vector<std::string>& words);

// The script that makes bash, zsh or fish ask for those.
std::string completion_script(const std::string& shell);

}  // namespace heddle::cli
