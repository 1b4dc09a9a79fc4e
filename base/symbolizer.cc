#include "base/symbolizer.h"

#include <array>

#include "base/hash.h"
#include "base/path.h"
#include "base/strings.h"
#include "base/system_call.h"
#include "base/unicode.h"

namespace heddle::base {
namespace {

constexpr std::array<std::string_view, 6> usual_programs = {HEDDLE_LLVM_BIN "/llvm-symbolizer",
                                                            "llvm-symbolizer",
                                                            "llvm-symbolizer-22",
                                                            "llvm-symbolizer-21",
                                                            "llvm-symbolizer-20",
                                                            "llvm-symbolizer-19"};

bool locate(std::string_view program, const Symbolizer::Settings& settings, Text& path) {
  std::string_view folders = contains(program, "/") ? "" : settings.search_path;
  do {
    Text candidate;
    append_path(candidate, take_field(folders, ':'), program);
    path.clear();
    append_path(path, settings.directory, candidate.view());
    if (contains(candidate.view(), "/") && is_executable_file(path.view())) return true;
  } while (!folders.empty());
  return false;
}

bool locate_program(const Symbolizer::Settings& settings, Text& path) {
  if (!settings.program.empty()) return locate(settings.program, settings, path);
  return std::ranges::any_of(usual_programs,
                             [&](std::string_view usual) { return locate(usual, settings, path); });
}

}  // namespace

void Symbolizer::enable(const Settings& settings) {
  settings_ = settings;
  enabled_ = true;
}

std::span<const Symbol> Symbolizer::describe_code(const Module& module, std::size_t offset) {
  return describe("CODE", module, offset);
}

const Symbol* Symbolizer::describe_data(const Module& module, std::size_t offset) {
  // A symbol without a size, such as one that marks a section, is given for all that follows it.
  const std::span<const Symbol> symbols = describe("DATA", module, offset);
  return !symbols.empty() && offset - symbols[0].start < symbols[0].size ? symbols.data() : nullptr;
}

void Symbolizer::start_for_sandbox() {
  is_sandboxed_ = true;
  if (enabled_ && failure_.empty() && !shared_.is_running()) start(shared_, "");
}

void Symbolizer::stop() {
  shared_.stop();
  dedicated_.stop();
}

std::span<const Symbol> Symbolizer::describe(std::string_view kind, const Module& module,
                                             std::size_t offset) {
  const std::uint64_t key = mix(mix(hash_of(kind), raw(address_of(&module))), offset);
  return answers_.find_or_compute(key, [&]() -> std::span<const Symbol> {
    Text path;
    if (!enabled_ || !failure_.empty() || !append_current_path(module, path)) return {};
    const bool quotable = path.view().find_first_of("\"\r\n") == std::string_view::npos;
    Text question;
    question.append(kind, ' ');
    if (quotable) question.append('"', path.view(), "\" ");
    question.append(Hex{.value = offset}, '\n');
    Text answer;
    if (!ask(question.view(), quotable ? "" : path.view(), answer)) return {};
    return parse_symbols(answer.view());
  });
}

// A file that was rebuilt after it was loaded would give wrong names, which are worse than none.
bool Symbolizer::append_current_path(const Module& module, Text& path) {
  const std::optional<FileStatus> now = status_of(module.path);
  if (!module.file || (now != module.file && (now || !is_sandboxed_))) {
    path.append("/proc/", system_call(SYS_getpid), "/exe");
    return module.is_program;
  }
  // llvm-symbolizer remembers a file by its name.
  const std::uint64_t key = hash_of(module.path);
  if (const FileStatus* before = files_asked_about_.find(key);
      before != nullptr && *before != *module.file) {
    stop();
  }
  files_asked_about_.insert(key, *module.file);
  path.append(module.path);
  return true;
}

bool Symbolizer::ask(std::string_view question, std::string_view only_file, Text& answer) {
  Coprocess& coprocess = only_file.empty() ? shared_ : dedicated_;
  if (!only_file.empty() && dedicated_to_ != hash_of(only_file)) {
    dedicated_.stop();
    dedicated_to_ = hash_of(only_file);
  }
  // The second attempt is for a coprocess that something outside has killed.
  for (int attempt = 0; attempt < 2; attempt++) {
    if (!coprocess.is_running() && !start(coprocess, only_file)) return false;
    const Coprocess::Outcome outcome = coprocess.ask(question, settings_.time_limit_ms, answer);
    if (outcome == Coprocess::Outcome::timed_out) {
      return fail("the symbolizer did not answer within ", settings_.time_limit_ms, " ms");
    }
    if (outcome == Coprocess::Outcome::answered) {
      return answer.view().starts_with('{') || fail("the symbolizer is not llvm-symbolizer");
    }
  }
  return fail("the symbolizer ended without an answer");
}

bool Symbolizer::start(Coprocess& coprocess, std::string_view only_file) {
  Text program;
  if (!locate_program(settings_, program)) {
    if (settings_.program.empty()) return fail("llvm-symbolizer was not found");
    return fail("the symbolizer ", Quoted(settings_.program).view(), " was not found");
  }
  Text file;
  const std::array<const char*, 5> arguments = {
      program.c_str(), "--output-style=JSON", "--no-debuginfod",
      only_file.empty() ? nullptr : file.append("--obj=", only_file).c_str(), nullptr};
  // The rest of the environment is meant for the program: it may preload libraries, name
  // instrumented ones or point at servers of debug information.
  Text search_path;
  const std::array<const char*, 2> environment = {
      search_path.append("PATH=", settings_.search_path).c_str(), nullptr};
  const Error error = coprocess.start(arguments.data(), environment.data());
  return error == Error::none || fail("the symbolizer could not start: ", base::describe(error));
}

template <class... Parts>
bool Symbolizer::fail(const Parts&... cause) {
  Text text;
  failure_ = keep(text.append(cause...).view());
  stop();
  return false;
}

}  // namespace heddle::base
