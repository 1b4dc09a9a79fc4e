#include "cli/driver/race_conflicts.h"

#include <algorithm>

#include "cli/error.h"

namespace heddle::cli {
namespace {

void refuse_static_link(const CommandLine& line) {
  for (const char* option : {"-static", "--static", "-static-pie"}) {
    if (!line.has_any({option})) continue;
    throw Error(std::string("-race cannot be combined with ") + option +
                    ": the runtime reaches libc through the dynamic linker",
                std::string("Remove ") + option + "; -static-libstdc++ and static libraries work");
  }
}

bool is_supported_triple(std::string_view triple) {
  return (triple.starts_with("x86_64-") || triple.starts_with("amd64-")) &&
         (triple.ends_with("-linux-gnu") || triple.ends_with("-linux"));
}

void refuse_other_target(const CommandLine& line) {
  const std::string option = unsupported_target_option(line);
  if (option.empty()) return;
  throw Error(
      "-race cannot be combined with " + option + ": it supports only x86-64 Linux with glibc",
      "Remove " + option + ", or build without -race");
}

// The names that `on` lists and that no later `off` takes back.
std::vector<std::string> names_in_force(const CommandLine& line, std::string_view on,
                                        std::string_view off) {
  std::vector<std::string> names;
  for (const Argument& argument : line.arguments) {
    for (const std::string& name : split_at_commas(argument.value_of(on).value_or(""))) {
      names.push_back(name);
    }
    for (const std::string& name : split_at_commas(argument.value_of(off).value_or(""))) {
      std::erase_if(names, [&](const std::string& held) { return name == "all" || name == held; });
    }
  }
  return names;
}

bool takes_over_memory(std::string_view sanitizer) {
  return is_one_of(sanitizer, {"address", "dataflow", "fuzzer", "hwaddress", "kernel-address",
                               "kernel-hwaddress", "kernel-memory", "leak", "memory", "numerical",
                               "realtime", "safe-stack", "scudo", "type"});
}

// Checks that trap call no runtime.
bool traps(const CommandLine& line, const std::string& sanitizer) {
  if (sanitizer.starts_with("cfi") || is_one_of(sanitizer, {"kcfi", "local-bounds"}) ||
      line.has_any({"-fsanitize-trap", "-fsanitize-undefined-trap-on-error"})) {
    return true;
  }
  return std::ranges::any_of(
      names_in_force(line, "-fsanitize-trap=", "-fno-sanitize-trap="),
      [&](const std::string& name) { return is_one_of(name, {sanitizer, "undefined", "all"}); });
}

void refuse_other_sanitizers(const CommandLine& line) {
  for (const std::string& name : names_in_force(line, "-fsanitize=", "-fno-sanitize=")) {
    const std::string conflict = "-race cannot be combined with -fsanitize=" + name;
    if (takes_over_memory(name)) {
      throw Error(conflict + ": each needs its own runtime in charge of the program's memory",
                  "Make a separate build for each");
    }
    if (name != "thread" && !traps(line, name)) {
      throw Error(conflict + ": a race build has no runtime for that sanitizer's reports",
                  "Add -fsanitize-trap=all, or make a separate build for each");
    }
  }
}

}  // namespace

std::string unsupported_target_option(const CommandLine& line) {
  // In each pair the last option wins. Both stay empty while the target is supported.
  std::string width;
  std::string target;
  for (const Argument& argument : line.arguments) {
    if (is_one_of(argument.word, {"-m16", "-m32", "-mx32"})) width = argument.word;
    if (argument.word == "-m64") width.clear();
    if (const auto triple = argument.value_of("--target=", "-target")) {
      target = is_supported_triple(*triple) ? "" : "--target=" + *triple;
    }
  }
  return target.empty() ? width : target;
}

void refuse_race_conflicts(const CommandLine& line, Goal goal) {
  refuse_other_target(line);
  refuse_other_sanitizers(line);
  if (goal == Goal::executable) refuse_static_link(line);
}

}  // namespace heddle::cli
