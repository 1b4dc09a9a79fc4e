#include <span>
#include <string_view>

#include "cli/driver/command_line.h"
#include "cli/shell/description.h"
#include "cli/shell/texts.h"

namespace heddle::cli {
namespace {

class Candidates {
 public:
  explicit Candidates(std::string_view typed) : typed_(typed) {}

  void offer(const std::string& word, const std::string& help) {
    if (word.starts_with(typed_)) lines_ += word + '\t' + help.substr(0, help.find('\n')) + '\n';
  }

  // `before` is what the word has in front of the value.
  void offer_values(const OptionDescription& option, const std::string& before = "") {
    const std::size_t open = option.value.find('{');
    if (open == std::string::npos) return;
    const std::string list = option.value.substr(open + 1, option.value.find('}') - open - 1);
    for (const std::string& value : split_at_commas(list)) offer(before + value, option.help);
  }

  [[nodiscard]] const std::string& lines() const { return lines_; }

 private:
  std::string_view typed_;
  std::string lines_;
};

const OptionDescription* find_option(const CommandDescription& command, std::string_view word) {
  for (const OptionDescription& option : command.options) {
    for (const std::string& spelling : option.spellings) {
      if (spelling == word) return &option;
    }
  }
  return nullptr;
}

const CommandDescription* command_named_by(std::span<const std::string> words,
                                           const CommandDescription* parent) {
  for (const CommandDescription& command : parent->subcommands) {
    if (!words.empty() && command.name == words.front()) {
      return command_named_by(words.subspan(1), &command);
    }
  }
  return parent;
}

void offer_options(const CommandDescription& command, Candidates& candidates) {
  for (const OptionDescription& option : command.options) {
    for (const std::string& spelling : option.spellings) candidates.offer(spelling, option.help);
  }
  // The compiler's, so CLI11 does not know it.
  if (command.usage.find("[-race]") != std::string::npos) {
    candidates.offer("-race", "Check for data races");
  }
}

void offer_arguments(const CommandDescription& command, Candidates& candidates) {
  for (const CommandDescription& next : command.subcommands) candidates.offer(next.name, next.help);
  for (const OptionDescription& option : command.options) {
    if (option.spellings.empty()) candidates.offer_values(option);
  }
}

}  // namespace

std::string completions(const CommandDescription& heddle, const std::vector<std::string>& words) {
  if (words.empty()) return "";
  const std::span<const std::string> before(words.data(), words.size() - 1);
  const std::string& typed = words.back();
  const CommandDescription& command = *command_named_by(before, &heddle);
  const OptionDescription* open = before.empty() ? nullptr : find_option(command, before.back());
  const std::size_t equals = typed.find('=');

  Candidates candidates(typed);
  if (open != nullptr && !open->value.empty()) {
    candidates.offer_values(*open);
  } else if (!typed.starts_with('-')) {
    offer_arguments(command, candidates);
  } else if (equals == std::string::npos) {
    offer_options(command, candidates);
  } else if (const OptionDescription* joined = find_option(command, typed.substr(0, equals))) {
    candidates.offer_values(*joined, typed.substr(0, equals + 1));
  }
  return candidates.lines();
}

std::string completion_script(const std::string& shell) {
  if (shell == "bash") return bash_script;
  return shell == "zsh" ? zsh_script : fish_script;
}

}  // namespace heddle::cli
