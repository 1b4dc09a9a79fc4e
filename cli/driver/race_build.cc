#include "cli/driver/race_build.h"

#include <algorithm>
#include <cstdio>
#include <span>
#include <stdexcept>
#include <string_view>

#include "cli/driver/race_conflicts.h"
#include "cli/driver/race_flags.h"
#include "cli/error.h"

namespace heddle::cli {
namespace {

using Words = std::vector<std::string>;

// The path of a file that the flags name. Throws Error if it is missing.
std::string path_of(std::string_view part) {
  if (part == "heddle-pass.so") return plugin_path();
  if (part == "race-include") return race_include_path();
  if (part == "heddle-race.o") return race_runtime_path();
  if (part == "heddle-race.exports") return race_exports_path();
  throw std::logic_error("the race flags name an unknown file: " + std::string(part));
}

// Expands <CFGDIR>, as Clang does in a configuration file.
Words expanded(std::span<const char* const> flags) {
  constexpr std::string_view directory = "<CFGDIR>/";
  Words words(flags.begin(), flags.end());
  for (std::string& word : words) {
    const std::size_t start = word.find(directory);
    if (start == std::string::npos) continue;
    word = word.substr(0, start) + path_of(word.substr(start + directory.size()));
  }
  return words;
}

Words static_cxx_library_flags() { return {"--config=" + race_static_cxx_path()}; }

bool links_static_cxx_library(const CommandLine& line, Language language) {
  if (language == Language::cxx && line.has_any({"-static-libstdc++"})) return true;
  bool only_archives = false;
  for (const Argument& argument : line.arguments) {
    for (const std::string& word : linker_words(argument)) {
      if (word == "-Bstatic" || word == "-Bdynamic") only_archives = word == "-Bstatic";
    }
    const std::string library = argument.value_of("-l", "-l").value_or("");
    if (only_archives && is_one_of(library, {"stdc++", "c++"})) return true;
    if (argument.word.ends_with("libstdc++.a") || argument.word.ends_with("libc++.a")) return true;
  }
  return false;
}

// The runtime registers exit and fork handlers, for which libc reads a word that the start files
// define. In a program that word is only a tag, so any readable one will do.
Words no_start_files_flags() { return {"-Wl,--defsym=__dso_handle=__heddle_init"}; }

// Options such as -gz and -gsplit-dwarf only shape the debug information that another turns on.
bool chooses_debug_level(const Argument& argument) {
  const std::string& word = argument.word;
  return word.starts_with("-ggdb") || word.starts_with("-gdwarf-") ||
         is_one_of(word, {"-g", "-g0", "-g1", "-g2", "-g3", "-gdwarf", "-gfull", "-glldb", "-gmlt",
                          "-gline-tables-only", "-gline-directives-only", "--debug"});
}

Words line_table_flags(const CommandLine& line) {
  if (std::ranges::any_of(line.arguments, chooses_debug_level)) return {};
  return expanded(race_flags::line_tables);
}

// A build that was set up for ThreadSanitizer may ask for its hooks or its runtime by name.
bool brings_back_tsan(const Argument& argument) {
  return argument.value_of("-l", "-l") == "tsan" ||
         argument.value_of("-mllvm=", "-mllvm").value_or("").starts_with("-tsan-instrument-") ||
         is_one_of(argument.word,
                   {"-fsanitize-thread-memory-access", "-fsanitize-thread-func-entry-exit",
                    "-fsanitize-thread-atomics", "-fsanitize-link-runtime", "-static-libtsan"});
}

// race.cfg has the same flags, to turn Clang's own instrumentation off. So the plugin learns of the
// user's through attributes.
Words exemption_flags(const CommandLine& line) {
  const auto is_off = [&](const std::string& what) {
    bool off = false;
    for (const Argument& argument : line.arguments) {
      if (argument.word == "-fsanitize-thread-" + what) off = false;
      if (argument.word == "-fno-sanitize-thread-" + what) off = true;
      const std::string option = argument.value_of("-mllvm=", "-mllvm").value_or("");
      if (option.starts_with("-tsan-instrument-" + what))
        off = option.ends_with("=0") || option.ends_with("=false");
    }
    return off;
  };
  if (is_off("func-entry-exit")) {
    std::fputs("heddle: note: -fno-sanitize-thread-func-entry-exit has no effect with -race.\n",
               stderr);
  }
  Words words;
  for (const std::string what : {"memory-access", "atomics"}) {
    if (!is_off(what)) continue;
    words.insert(words.end(),
                 {"-Xclang", "-default-function-attr", "-Xclang", "heddle-no-" + what});
  }
  return words;
}

void append(Words& words, const Words& more) {
  words.insert(words.end(), more.begin(), more.end());
}

}  // namespace

RaceEngine take_race_option(CommandLine& line) {
  RaceEngine engine = RaceEngine::none;
  std::erase_if(line.arguments, [&](const Argument& argument) {
    const std::string& word = argument.word;
    if (word != "-race" && !word.starts_with("-race=")) return false;
    if (!is_one_of(word, {"-race", "-race=heddle", "-race=compact", "-race=tsan"})) {
      throw Error("unknown race engine in '" + word + "'",
                  "Use -race, -race=heddle, -race=compact or -race=tsan");
    }
    engine = word == "-race=tsan" ? RaceEngine::tsan : RaceEngine::heddle;
    if (word == "-race=compact") engine = RaceEngine::compact;
    return true;
  });
  return engine;
}

Words tsan_build_arguments(const CommandLine& line) {
  if (goal_of(line) == Goal::nothing) return to_words(line);
  Words words = {"--start-no-unused-arguments", "-fsanitize=thread"};
  append(words, line_table_flags(line));
  words.emplace_back("--end-no-unused-arguments");
  append(words, to_words(line));
  return words;
}

Words race_build_arguments(CommandLine line, Language language, RaceEngine engine) {
  const Goal goal = goal_of(line);
  if (goal == Goal::nothing) return to_words(line);
  refuse_race_conflicts(line, goal);
  const Words exemptions = exemption_flags(line);
  std::erase_if(line.arguments, brings_back_tsan);

  // Heddle's flags come first, so that -fno-sanitize=thread can exempt a file, and so that the
  // runtime starts before the program's own objects. Not every step uses them all.
  Words words = {"--start-no-unused-arguments"};
  append(words, expanded(race_flags::compile));
  if (engine == RaceEngine::compact) append(words, expanded(race_flags::compact));
  append(words, exemptions);
  append(words, line_table_flags(line));
  if (goal == Goal::executable) {
    append(words, expanded(race_flags::executable));
    if (links_static_cxx_library(line, language)) append(words, static_cxx_library_flags());
    if (line.has_any({"-nostartfiles", "-nostdlib"})) append(words, no_start_files_flags());
  }
  words.emplace_back("--end-no-unused-arguments");
  append(words, to_words(line));
  return words;
}

}  // namespace heddle::cli
