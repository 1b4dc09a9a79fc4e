#include "racert/report/suppressions.h"

#include <algorithm>
#include <array>

#include "base/fatal.h"
#include "base/hash.h"
#include "base/path.h"
#include "base/strings.h"
#include "base/text_file.h"
#include "base/unicode.h"

namespace heddle::racert {
namespace {

// A '#' within a word is no comment: the names of lambdas hold one.
std::string_view without_comment(std::string_view line) {
  if (line.starts_with('#')) return {};
  return base::trim(base::head(line, std::min(line.find(" #"), line.find("\t#"))));
}

std::string_view path_of(const base::Module* module) {
  return module != nullptr ? module->path : "";
}

}  // namespace

bool pattern_matches(std::string_view pattern, std::string_view text) {
  if (text.empty()) return false;
  const bool at_start = base::take_prefix(pattern, "^");
  const bool at_end = base::take_suffix(pattern, "$");
  if (at_start) {
    if (!base::take_prefix(text, base::take(pattern, pattern.find('*')))) return false;
    if (pattern.empty()) return !at_end || text.empty();
  }
  if (at_end) {
    const std::string_view last = base::without_head(pattern, pattern.rfind('*') + 1);
    if (!base::take_suffix(text, last)) return false;
    pattern.remove_suffix(last.size());
  }
  while (!pattern.empty()) {
    const std::string_view part = base::take_field(pattern, '*');
    const std::size_t position = text.find(part);
    if (position == std::string_view::npos) return false;
    text.remove_prefix(position + part.size());
  }
  return true;
}

void Suppressions::add_text(std::string_view source, std::string_view text) {
  base::Text name;
  append_printable(name, source);
  for (std::size_t number = 1; !text.empty(); number++) {
    const std::string_view line = without_comment(base::trim(base::take_field(text, '\n')));
    base::Text error;
    if (line.empty()) continue;
    if (!add_line(line, error)) base::fatal(name.view(), ':', number, ": ", error.view());
    if (!base::is_printable(rules_.back().pattern)) {
      base::warn(name.view(), ':', number, ": ", base::Quoted(line).view(),
                 " is not plain UTF-8, so it may match nothing. Save the file as UTF-8.");
    }
  }
}

void Suppressions::add_file(std::string_view path) {
  base::Text beside_program;
  if (!base::status_of(path)) {
    append_path(beside_program, base::directory_of(path_of(base::module_list().program())), path);
    if (base::status_of(beside_program.view())) path = beside_program.view();
  }
  base::Text text;
  if (const base::Error error = read_text_file(path, text); error != base::Error::none) {
    base::fatal("cannot read the suppressions in ", base::Quoted(path).view(), ": ",
                describe(error), ". Correct the suppressions option.");
  }
  add_text(path, text.view());
}

bool Suppressions::add_line(std::string_view line, base::Text& error) {
  struct KnownKind {
    std::string_view name;
    Kind kind;
  };
  static constexpr auto kinds = [] {
    std::array<KnownKind, fault_names.size() + 2> all{};
    for (std::size_t index = 0; index < fault_names.size(); index++) {
      all[index] = {fault_names[index].suppression, Kind(index)};
    }
    all[fault_names.size()] = {"race_top", Kind::race_top};
    all.back() = {"called_from_lib", Kind::called_from_lib};
    return all;
  }();
  std::string_view pattern = line;
  const std::string_view name = base::trim(base::take_field(pattern, ':'));
  pattern = base::trim(pattern);
  const auto* known = std::ranges::find(kinds, name, &KnownKind::name);
  if (pattern.empty() || (known == kinds.end() && pattern.starts_with(':'))) {
    error.append(base::Quoted(line).view(),
                 " is not a suppression. Write kind:pattern, such as race:function_name.");
    return false;
  }
  if (known == kinds.end()) {
    base::NearestWord nearest(name);
    for (const KnownKind& kind : kinds) nearest.offer(kind.name);
    error.append("unknown kind of suppression ", base::Quoted(name).view(), ". Did you mean '",
                 nearest.word(), "'?");
    return false;
  }
  rules_.push_back(
      {.kind = known->kind, .kind_name = known->name, .pattern = base::keep(pattern), .count = 0});
  return true;
}

bool Suppressions::suppress(const Report& report) {
  if (rules_.empty()) return false;
  Rule* rule = find_for_race(Kind(report.kind), report);
  // As in ThreadSanitizer, what covers a race covers a use after free too.
  return count(rule != nullptr ? rule : find_for_race(Kind::race, report));
}

bool Suppressions::suppress(const FaultReport& report) {
  const auto kind = Kind(report.kind);
  Rule* rule = find_for_global(kind, report.memory.global);
  for (const CaptionedStack& part : report.stacks) {
    if (rule == nullptr) rule = find_for_stack(kind, part.stack);
    if (rule == nullptr) rule = find_for_global(kind, part.subject_global);
  }
  return count(rule);
}

bool Suppressions::count(Rule* rule) {
  if (rule != nullptr) rule->count++;
  return rule != nullptr;
}

Suppressions::Rule* Suppressions::find_for_race(Kind kind, const Report& report) {
  Rule* rule = find_for_stack(kind, report.current.stack);
  if (rule == nullptr && !report.previous.is_approximate) {
    rule = find_for_stack(kind, report.previous.stack);
  }
  return rule != nullptr ? rule : find_for_global(kind, report.memory.global);
}

Suppressions::Rule* Suppressions::find(Kind kind,
                                       std::initializer_list<std::string_view> names) const {
  for (Rule& rule : rules_) {
    const auto matches = [&rule](std::string_view name) {
      return pattern_matches(rule.pattern, name);
    };
    if (rule.kind == kind && std::ranges::any_of(names, matches)) return &rule;
  }
  return nullptr;
}

// Names count both as ThreadSanitizer prints them and as Heddle does.
Suppressions::Rule* Suppressions::find_for_frame(Kind kind, const Frame& frame) {
  const std::uint64_t key =
      base::mix(base::mix(0, raw(address_of(&frame))), static_cast<std::uint64_t>(kind));
  return verdicts_.find_or_compute(key, [&] {
    if (kind == Kind::called_from_lib) return find(kind, {path_of(frame.module)});
    return find(kind, {frame.symbol.name, frame.short_name, frame.symbol.file, frame.tidy_file,
                       path_of(frame.module)});
  });
}

Suppressions::Rule* Suppressions::find_for_stack(Kind kind, const Stack& stack) {
  if (stack.empty()) return nullptr;
  for (const Frame* frame : stack) {
    if (Rule* rule = find_for_frame(kind, *frame)) return rule;
  }
  Rule* top = kind == Kind::race ? find_for_frame(Kind::race_top, *stack[0]) : nullptr;
  if (top != nullptr) return top;
  const bool called_libc = stack.size() > 1 && stack[0]->role == Frame::Role::interceptor;
  return called_libc ? find_for_frame(Kind::called_from_lib, *stack[1]) : nullptr;
}

Suppressions::Rule* Suppressions::find_for_global(Kind kind, const Global& global) {
  if (global.module == nullptr) return nullptr;
  const std::string_view name = global.symbol != nullptr ? global.symbol->name : "";
  const std::uint64_t key =
      base::mix(base::mix(base::hash_of(name), raw(address_of(global.module))),
                static_cast<std::uint64_t>(kind));
  return verdicts_.find_or_compute(key, [&] { return find(kind, {name, global.module->path}); });
}

void Suppressions::append_counts(base::Text& text) const {
  std::size_t total = 0;
  for (const Rule& rule : rules_) total += rule.count;
  if (total == 0) return;
  text.append("Matched ", total, " suppression(s):\n");
  for (const Rule& rule : rules_) {
    if (rule.count == 0) continue;
    append_printable(text.append(rule.count, ' ', rule.kind_name, ':'), rule.pattern);
    text.append('\n');
  }
}

void Suppressions::clear_counts() {
  for (Rule& rule : rules_) rule.count = 0;
}

}  // namespace heddle::racert
