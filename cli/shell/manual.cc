#include <algorithm>
#include <string_view>

#include "cli/build_info.h"
#include "cli/shell/description.h"
#include "cli/shell/texts.h"

namespace heddle::cli {
namespace {

// Whole lines in which roff finds nothing to interpret.
std::string lines_of(std::string_view text) {
  std::string roff = "\\&";
  for (const char character : text) {
    if (character == '\\') {
      roff += "\\e";
    } else if (character == '-') {
      roff += "\\-";
    } else if (character == '\n') {
      roff += "\n\\&";
    } else {
      roff += character;
    }
  }
  return roff + '\n';
}

std::string verbatim(std::string_view text) { return ".nf\n" + lines_of(text) + ".fi\n"; }

// A paragraph with a run of spaces is an example or a table, and keeps its layout.
std::string paragraphs(std::string_view text) {
  std::string roff;
  while (!text.empty()) {
    const std::string_view paragraph = text.substr(0, text.find("\n\n"));
    const bool is_laid_out = paragraph.find("  ") != std::string_view::npos;
    roff += ".PP\n" + (is_laid_out ? verbatim(paragraph) : lines_of(paragraph));
    text.remove_prefix(std::min(text.size(), paragraph.size() + 2));
  }
  return roff;
}

std::string value_name(const OptionDescription& option) {
  const std::size_t choices = option.value.find('{');
  if (choices != std::string::npos) return option.value.substr(choices);
  return option.value.substr(0, option.value.find(':'));
}

bool is_help(const OptionDescription& option) {
  return !option.spellings.empty() && option.spellings.back() == "--help";
}

std::string entry(const OptionDescription& option) {
  std::string term;
  for (const std::string& spelling : option.spellings) {
    term += (term.empty() ? "" : ", ") + spelling;
  }
  if (!option.value.empty()) term += (term.empty() ? "" : " ") + value_name(option);
  const std::string otherwise =
      option.default_value.empty() ? "" : " (default: " + option.default_value + ")";
  return ".TP\n.B " + lines_of(term) + lines_of(option.help + otherwise);
}

std::string usage_of(const CommandDescription& command, const std::string& name) {
  if (!command.usage.empty()) return command.usage;
  std::string options;
  std::string arguments;
  for (const OptionDescription& option : command.options) {
    if (option.spellings.empty()) {
      arguments += ' ' + value_name(option);
    } else if (!is_help(option)) {
      options = " [OPTION...]";
    }
  }
  return name + options + arguments;
}

struct Sections {
  std::string synopsis;
  std::string commands;
};

void add_subcommands(const CommandDescription& parent, const std::string& parent_name,
                     Sections& sections) {
  for (const CommandDescription& command : parent.subcommands) {
    const std::string name = parent_name + ' ' + command.name;
    if (command.subcommands.empty()) sections.synopsis += verbatim(usage_of(command, name));
    sections.commands += ".SS " + lines_of(name) + lines_of(command.help + '.');
    sections.commands += paragraphs(command.notes);
    for (const OptionDescription& option : command.options) {
      if (!is_help(option)) sections.commands += entry(option);
    }
    add_subcommands(command, name, sections);
  }
}

}  // namespace

std::string manual_page(const CommandDescription& heddle) {
  Sections sections;
  add_subcommands(heddle, heddle.name, sections);
  std::string page = std::string(".TH HEDDLE 1 \"\" \"Heddle ") + build_info::version + "\"\n";
  page += ".nh\n.ad l\n.SH NAME\nheddle \\- find data races in, profile and trace C and C++\n";
  page += ".SH SYNOPSIS\n" + sections.synopsis + ".SH DESCRIPTION\n" + lines_of(heddle.help);
  for (const OptionDescription& option : heddle.options) page += entry(option);
  return page + ".SH COMMANDS\n" + sections.commands + manual_ending;
}

}  // namespace heddle::cli
