// The commands that describe the command line itself. A header, so that CLI11 is compiled once.
#pragma once

#include <CLI/App.hpp>
#include <cstdio>
#include <string>
#include <vector>

#include "cli/shell/description.h"

namespace heddle::cli {

inline OptionDescription describe(const CLI::Option& option) {
  OptionDescription description{.default_value = option.get_default_str(),
                                .help = option.get_description()};
  for (const std::string& name : option.get_snames()) description.spellings.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) description.spellings.push_back("--" + name);
  const std::string type = option.get_type_name();
  if (description.spellings.empty()) {
    description.value = option.get_name() + (option.get_expected_max() > 1 ? "..." : "") +
                        type.substr(std::min(type.find(':'), type.size()));
  } else if (option.get_items_expected_max() > 0) {
    description.value = type;
  }
  return description;
}

// A footer may open with a paragraph of usage. CLI11 hides what is in no group.
inline CommandDescription describe(const CLI::App& app) {
  CommandDescription description{
      .name = app.get_name(), .help = app.get_description(), .notes = app.get_footer()};
  if (description.notes.starts_with("heddle ")) {
    description.usage = description.notes.substr(0, description.notes.find("\n\n"));
    description.notes.erase(0, description.usage.size() + 2);
  }
  for (const CLI::Option* option : app.get_options()) {
    if (!option->get_group().empty()) description.options.push_back(describe(*option));
  }
  for (const CLI::App* command : app.get_subcommands({})) {
    if (!command->get_group().empty()) description.subcommands.push_back(describe(*command));
  }
  return description;
}

inline void add_shell_commands(CLI::App& app, const std::vector<std::string>& after_dashes) {
  const auto print = [](const std::string& text) { std::fputs(text.c_str(), stdout); };
  CLI::App* completion = app.add_subcommand("completion", "Print a script for tab completion");
  const CLI::Option* shell = completion->add_option("SHELL", "The shell that is to run it")
                                 ->check(CLI::IsMember({"bash", "fish", "zsh"}))
                                 ->required();
  completion->footer(
      "An installed Heddle needs none. Otherwise, add this to the shell's start-up file:\n\n"
      "  source <(heddle completion bash)\n"
      "  source <(heddle completion zsh)\n"
      "  heddle completion fish | source");
  completion->callback([=] { print(completion_script(shell->results().front())); });

  app.add_subcommand("__complete")->group("")->callback([&app, &after_dashes, print] {
    print(completions(describe(app), after_dashes));
  });
  app.add_subcommand("__manual")->group("")->callback([&app, print] {
    print(manual_page(describe(app)));
  });
}

}  // namespace heddle::cli
