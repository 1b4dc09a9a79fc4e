#include "cli/driver/command_line.h"

#include <algorithm>

namespace heddle::cli {
namespace {

// The options that can consume the next word on Linux.
bool takes_value(std::string_view word) {
  if (word.starts_with("-Xarch_") || word.starts_with("-Xopenmp-target")) return true;
  // clang-format off
  return is_one_of(word, {
      "-A", "-B", "-D", "-F", "-G", "-I", "-L", "-T", "-U", "-e", "-l", "-o", "-u", "-x", "-z",
      "-MF", "-MJ", "-MQ", "-MT", "-dependency-dot", "-dependency-file", "-dumpdir",
      "-Xanalyzer", "-Xassembler", "-Xclang", "-Xclangas", "-Xlinker", "-Xpreprocessor",
      "-mllvm", "-arch", "-target", "-mthread-model", "-meabi", "-rpath", "-resource-dir",
      "-cxx-isystem", "-idirafter", "-iframework", "-imacros", "-imultilib", "-include",
      "-include-pch", "-iprefix", "-iquote", "-isysroot", "-isystem", "-isystem-after",
      "-ivfsoverlay", "-iwithprefix", "-iwithprefixbefore", "-iwithsysroot", "-stdlib++-isystem",
      "-ccc-gcc-name", "-ccc-install-dir", "-fdebug-compilation-dir", "-fmodules-user-build-path",
      "-ftrapv-handler", "-gen-cdb-fragment-path", "-module-dependency-dir",
      "-serialize-diagnostics", "-specs", "-vfsoverlay", "-working-directory",
      "--analyzer-output", "--assert", "--config", "--define-macro", "--for-linker", "--force-link",
      "--imacros", "--include", "--include-directory", "--include-directory-after",
      "--include-prefix", "--language", "--library-directory", "--output", "--param", "--prefix",
      "--print-file-name", "--print-prog-name", "--rtlib", "--serialize-diagnostics", "--specs",
      "--std", "--stdlib", "--sysroot", "--undefine-macro"});
  // clang-format on
}

bool lacks_last_value(const CommandLine& line) {
  if (line.arguments.empty()) return false;
  const Argument& last = line.arguments.back();
  return takes_value(last.word) && !last.value;
}

bool stops_before_linking(const CommandLine& line) {
  return line.has_any({"-c", "-S", "-E", "-M", "-MM", "-fsyntax-only", "-emit-ast", "-extract-api",
                       "-module-file-info", "-verify-pch", "-fmodule-header", "--analyze",
                       "--assemble", "--compile", "--dependencies", "--emit-static-lib",
                       "--precompile", "--preprocess", "--user-dependencies"});
}

// A header is precompiled and never reaches the linker. `language` is the -x in force.
bool is_header(std::string_view file, std::string_view language) {
  if (language != "none") return language.find("-header") != std::string_view::npos;
  const std::size_t dot = file.rfind('.');
  return dot != std::string_view::npos &&
         is_one_of(file.substr(dot), {".h", ".H", ".hh", ".hpp", ".hxx"});
}

struct Inputs {
  bool headers = false;
  bool others = false;
};

Inputs inputs_of(const CommandLine& line) {
  Inputs inputs;
  std::string language = "none";
  const auto add_file = [&](std::string_view file) {
    (is_header(file, language) ? inputs.headers : inputs.others) = true;
  };
  for (const Argument& argument : line.arguments) {
    if (argument.is_input()) {
      add_file(argument.word);
    } else if (argument.word.starts_with("-l") || !linker_words(argument).empty()) {
      inputs.others = true;
    } else {
      language = argument.value_of("-x", "-x").value_or(language);
      language = argument.value_of("--language=", "--language").value_or(language);
    }
  }
  for (const std::string& file : line.trailing_inputs) add_file(file);
  return inputs;
}

bool tells_linker(const CommandLine& line, std::initializer_list<std::string_view> options) {
  for (const Argument& argument : line.arguments) {
    for (const std::string& word : linker_words(argument)) {
      if (is_one_of(word, options)) return true;
    }
  }
  return false;
}

}  // namespace

std::optional<std::string> Argument::value_of(std::string_view joined,
                                              std::string_view separate) const {
  if (word == separate) return value;
  if (word.starts_with(joined)) return word.substr(joined.size());
  return std::nullopt;
}

bool CommandLine::has_any(std::initializer_list<std::string_view> words) const {
  return std::ranges::any_of(
      arguments, [&](const Argument& argument) { return is_one_of(argument.word, words); });
}

std::optional<std::string> CommandLine::last_value(std::string_view joined,
                                                   std::string_view separate) const {
  std::optional<std::string> last;
  for (const Argument& argument : arguments) {
    if (auto value = argument.value_of(joined, separate)) last = std::move(value);
  }
  return last;
}

CommandLine parse_command_line(std::span<const std::string> words) {
  CommandLine line;
  for (auto word = words.begin(); word != words.end(); ++word) {
    if (*word == "--") {
      line.trailing_inputs.assign(word + 1, words.end());
      break;
    }
    Argument& argument = line.arguments.emplace_back(*word);
    if (takes_value(*word) && word + 1 != words.end()) argument.value = *++word;
  }
  return line;
}

std::vector<std::string> to_words(const CommandLine& line) {
  std::vector<std::string> words;
  for (const Argument& argument : line.arguments) {
    words.push_back(argument.word);
    if (argument.value) words.push_back(*argument.value);
  }
  if (!line.trailing_inputs.empty()) words.emplace_back("--");
  words.insert(words.end(), line.trailing_inputs.begin(), line.trailing_inputs.end());
  return words;
}

Goal goal_of(const CommandLine& line) {
  const Inputs inputs = inputs_of(line);
  if ((!inputs.headers && !inputs.others) || lacks_last_value(line)) return Goal::nothing;
  if (!inputs.others || stops_before_linking(line)) return Goal::compile;
  if (line.has_any({"-r"}) || tells_linker(line, {"-r", "-i", "-Ur", "--relocatable"})) {
    return Goal::partial_link;
  }
  if (line.has_any({"-shared", "--shared"}) ||
      tells_linker(line, {"-shared", "--shared", "-Bshareable"})) {
    return Goal::shared_library;
  }
  return Goal::executable;
}

std::vector<std::string> linker_words(const Argument& argument) {
  if (const auto list = argument.value_of("-Wl,")) return split_at_commas(*list);
  if (const auto word = argument.value_of("--for-linker=", "--for-linker")) return {*word};
  if (argument.word == "-Xlinker" && argument.value) return {*argument.value};
  if (const auto keyword = argument.value_of("-z", "-z")) return {"-z", *keyword};
  return {};
}

std::vector<std::string> split_at_commas(std::string_view list) {
  std::vector<std::string> items;
  while (!list.empty()) {
    const std::string_view item = list.substr(0, list.find(','));
    if (!item.empty()) items.emplace_back(item);
    list.remove_prefix(std::min(list.size(), item.size() + 1));
  }
  return items;
}

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> candidates) {
  return std::ranges::find(candidates, word) != candidates.end();
}

}  // namespace heddle::cli
