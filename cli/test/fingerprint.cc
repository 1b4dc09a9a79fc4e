// A fingerprint is a hash of the fault's kind and description, of the globals that it is about, and
// of one site for each stack of its evidence, in no order. A site is the name of a function, that
// of its file and the code on the line. Left out is all that a rebuild, an edit elsewhere or
// another schedule changes: directories, line numbers, callers, addresses, and which access wrote.
//
// A site in generic code, such as a vendored container, stands for many unrelated races. So the
// fingerprint then also has the site that called that code. The hash without it is the broad
// fingerprint, which is all that the first release had.
#include "cli/test/fingerprint.h"

#include <algorithm>
#include <array>
#include <cinttypes>
#include <cstdio>
#include <optional>
#include <set>
#include <span>
#include <utility>

#include "base/cxx_name.h"
#include "base/path.h"
#include "base/strings.h"
#include "cli/report/baseline.h"
#include "cli/report/text.h"
#include "racert/report/frame_kinds.h"

namespace heddle::cli::test {
namespace {

using Role = racert::Frame::Role;

constexpr std::string_view digits = "0123456789";

// FNV-1a.
std::string hash_of(std::string_view text) {
  std::uint64_t hash = 0xcbf2'9ce4'8422'2325;
  for (const unsigned char byte : text) hash = (hash ^ byte) * 0x100'0000'01b3;
  std::array<char, report::fingerprint_length + 1> hexadecimal{};
  std::snprintf(hexadecimal.data(), hexadecimal.size(), "%016" PRIx64, hash);
  return hexadecimal.data();
}

// Drops parameters, template arguments, anonymous namespaces and ABI tags.
std::string outside_brackets(std::string_view symbol) {
  using enum base::NameToken::Kind;
  std::string kept;
  for (base::NameReader reader(symbol, base::OperatorRule::greedy); !reader.is_done();) {
    const auto [kind, text, depth] = reader.next();
    const bool is_plain =
        kind == word || kind == operator_name || kind == unopened || kind == other;
    if (depth == 0 && is_plain) kept += text;
  }
  return kept;
}

bool is_lambda(std::string_view part) {
  return part.starts_with("$_") || part.starts_with("'lambda") || part.starts_with("{lambda") ||
         part.starts_with("'unnamed") || part.starts_with("{unnamed");
}

// Also drops the return type, qualifiers, the numbers of lambdas and the optimiser's suffixes.
std::string plain_name(std::string_view symbol) {
  std::vector<std::string> parts;
  const std::string bare = outside_brackets(symbol);
  for (std::string_view rest = bare; !rest.empty(); base::take_prefix(rest, "::")) {
    std::string_view part = base::trim(base::take(rest, rest.find("::")));
    while (base::take_suffix(part, "&") || base::take_suffix(part, " const"))
      part = base::trim(part);
    const std::size_t space = part.rfind(' ', part.find("operator"));
    if (space != std::string_view::npos) parts.clear();
    part.remove_prefix(space + 1);
    if (!part.empty()) parts.emplace_back(is_lambda(part) ? "lambda" : part);
  }
  return report::join(parts, "::");
}

std::string function_name(std::string_view symbol) {
  const std::string name = plain_name(symbol);
  return name.substr(0, name.find('.'));
}

// C's static variables are "function.name", and any variable may gain ".1" or ".llvm.123".
std::string variable_name(std::string_view symbol) {
  const std::string name = plain_name(symbol);
  std::vector<std::string> parts;
  for (std::string_view rest = name; !rest.empty();) {
    const std::string_view part = base::take_field(rest, '.');
    const bool is_suffix = part == "llvm" || base::skip_any(part, digits).empty();
    if (!is_suffix) parts.emplace_back(part);
  }
  return report::join(parts, ".");
}

// A line without its spaces and comments.
std::string code_of(std::string_view line) {
  std::string code;
  for (bool in_string = false; !line.empty();) {
    if (!in_string && line.starts_with("//")) break;
    if (!in_string && base::take_prefix(line, "/*")) {
      base::take(line, line.find("*/"));
      base::take(line, 2);
      continue;
    }
    const bool is_one_token = line.starts_with("'\"'") || line.starts_with('\\');
    const std::string_view token = base::take(line, is_one_token ? 2 : 1);
    if (token == "\"") in_string = !in_string;
    code += base::trim(token);
  }
  return code;
}

struct Site {
  std::string function;
  std::string file;
  std::string code;

  auto operator<=>(const Site&) const = default;
};

// Without its code, a line is told from its neighbours by the column, or else by the instruction.
Site site_of(const FrameRecord& frame, std::string_view source_line) {
  Site site{
      .function = function_name(frame.symbol),
      .file = std::string(base::file_name_of(frame.file.empty() ? frame.module : frame.file))};
  if (frame.role != Role::user) return site;
  site.code = code_of(source_line);
  if (site.code.empty())
    site.code = std::to_string(frame.symbol.empty() ? frame.offset : frame.column);
  return site;
}

// Where every lock of a cycle is taken by one wrapper, only the wrapper's callers tell cycles
// apart.
std::set<Site> callers_of_wrapper(const FaultRecord& fault) {
  std::vector<std::vector<Site>> chains;
  for (const StackRecord& stack : fault.stacks) {
    if (!stack.is_evidence) continue;
    std::vector<Site>& chain = chains.emplace_back();
    for (const FrameRecord& frame : stack.frames) {
      if (frame.role == Role::user) chain.push_back(site_of(frame, ""));
    }
  }
  for (std::size_t depth = 1;; depth++) {
    std::set<Site> sites;
    for (const std::vector<Site>& chain : chains) {
      if (depth < chain.size()) sites.insert(chain[depth]);
    }
    if (sites.size() == 1) continue;
    std::set<Site> functions;
    for (const Site& site : sites) functions.insert({.function = site.function, .file = site.file});
    return functions;
  }
}

// Empty if the key frame is not generic. Otherwise the innermost of the user's frames that is not,
// or a blank site if there is none.
std::optional<Site> owner_of(const StackRecord& stack, const FindPlace& find_place) {
  const FrameRecord* const key = key_frame(stack);
  if (key == nullptr || key->role != Role::user) return std::nullopt;
  const FrameRecord& innermost = stack.frames.front();
  bool may_wrap = innermost.role == Role::interceptor && key == &innermost + 1;
  for (const FrameRecord& frame : std::span(key, stack.frames.data() + stack.frames.size())) {
    may_wrap = may_wrap && racert::wraps(frame.function, innermost.function);
    if (frame.role != Role::user || may_wrap) continue;
    const FramePlace place = find_place(frame);
    if (racert::is_generic(frame.symbol, place.path)) continue;
    return &frame == key ? std::nullopt : std::optional(site_of(frame, place.source_line));
  }
  return Site{};
}

std::string places_of(const std::set<Site>& sites) {
  std::vector<std::string> places;
  for (const Site& site : sites) {
    const std::string place =
        (site.function.empty() ? "??" : site.function) + " (" + site.file + ')';
    if (places.empty() || places.back() != place) places.push_back(place);
  }
  return report::join(places, " and ");
}

std::string key_of(const std::set<Site>& sites) {
  std::string key;
  for (const Site& site : sites) key += site.function + '\t' + site.file + '\t' + site.code + '\n';
  return key;
}

std::string label_of(const FaultRecord& fault, const std::set<Site>& sites,
                     const std::set<std::string>& variables) {
  std::string label = report::Finding{.kind = fault.kind}.noun();
  if (!variables.empty())
    label += " on " + report::join({variables.begin(), variables.end()}, ", ");
  return sites.empty() ? label : label + " in " + places_of(sites);
}

}  // namespace

const FrameRecord* key_frame(const StackRecord& stack) {
  for (const Role role : {Role::user, Role::library}) {
    const auto frame = std::ranges::find(stack.frames, role, &FrameRecord::role);
    if (frame != stack.frames.end()) return &*frame;
  }
  return nullptr;
}

Identity identify(const FaultRecord& fault, const FindPlace& find_place) {
  std::set<Site> owners;
  std::set<Site> sites;
  std::set<std::string> variables;
  bool is_stable = true;
  for (const StackRecord& stack : fault.stacks) {
    if (!stack.is_evidence) continue;
    if (!stack.variable.empty()) variables.insert(variable_name(stack.variable));
    const FrameRecord* frame = key_frame(stack);
    if (frame == nullptr) continue;
    sites.insert(site_of(*frame, stack.source_line));
    if (const std::optional<Site> owner = owner_of(stack, find_place)) owners.insert(*owner);
    if (frame->role == Role::user && stack.source_line.empty()) is_stable = false;
  }
  if (fault.kind == "lock-order-inversion" && sites.size() == 1) {
    sites.merge(callers_of_wrapper(fault));
  }
  std::string key = fault.kind + '\n' + fault.description + '\n';
  for (const std::string& variable : variables) key += variable + '\n';
  key += key_of(sites);
  Identity identity{.fingerprint = hash_of(key),
                    .label = label_of(fault, sites, variables),
                    .is_stable = is_stable};
  if (!owners.empty()) {
    identity.broad_fingerprint =
        std::exchange(identity.fingerprint, hash_of(key + "from\n" + key_of(owners)));
    owners.erase(Site{});
  }
  if (!owners.empty()) identity.label += ", called from " + places_of(owners);
  identity.label = report::printable(identity.label);
  return identity;
}

}  // namespace heddle::cli::test
