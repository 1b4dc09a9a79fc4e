// The saved form of results. Within a version, fields are only ever added, and are then optional.
#include <nlohmann/json.hpp>

#include "cli/build_info.h"
#include "cli/error.h"
#include "cli/report/baseline.h"
#include "cli/report/formats.h"
#include "cli/report/text.h"

namespace heddle::cli::report {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::string_view format_name = "heddle-report";
constexpr std::uint64_t version = 1;
constexpr int deepest_nesting = 32;

struct Damage : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Text of several lines.
template <class String>
struct Lines {
  String& lines;
};

// A field that is left out if it is empty, and that earlier releases did not write.
template <class T>
struct Optional {
  T& optional;
};

template <class T, class Plain>
concept MaybeConst = std::is_same_v<const T, const Plain>;

// Each calls `field(name, member)` for the members of one type, for reading and writing alike.
void describe(MaybeConst<Frame> auto& frame, auto field) {
  field("function", frame.function);
  field("file", frame.file);
  field("line", frame.line);
  field("column", frame.column);
  field("module", frame.module);
  field("offset", frame.offset);
  field("own", frame.is_own);
}

void describe(MaybeConst<Stack> auto& stack, auto field) {
  field("caption", stack.caption);
  field("evidence", stack.is_evidence);
  field("frames", stack.frames);
  field("first_source_line", stack.first_source_line);
  field("source", stack.source);
}

void describe(MaybeConst<Test> auto& test, auto field) {
  field("name", test.name);
  field("ctest", test.ctest);
  field("program", test.program);
}

void describe(MaybeConst<Finding> auto& finding, auto field) {
  field("fingerprint", finding.fingerprint);
  field("broad_fingerprint", Optional{finding.broad_fingerprint});
  field("kind", finding.kind);
  field("new", finding.is_new);
  field("library", Optional{finding.library});
  field("label", finding.label);
  field("summary", finding.summary);
  field("subject", Optional{finding.subject});
  field("count", finding.count);
  field("tests", finding.tests);
  field("seeds", finding.seeds);
  field("stacks", finding.stacks);
  field("text", Lines{finding.text});
}

void describe(MaybeConst<Run> auto& run, auto field) {
  field("command", run.command);
  field("seed", run.seed);
  field("status", run.status);
  field("problem", run.problem);
  field("processes", run.processes);
  field("seconds", run.seconds);
  field("stacks", Lines{run.stacks});
}

void describe(MaybeConst<BaselineEntry> auto& entry, auto field) {
  field("fingerprint", entry.fingerprint);
  field("label", entry.label);
}

void describe(MaybeConst<Results> auto& results, auto field) {
  field("findings", results.findings);
  field("unconfirmed", Optional{results.unconfirmed});
  field("no_longer_seen", results.no_longer_seen);
  field("runs", results.runs);
  field("tests", results.tests);
}

template <class T>
void write(Json& json, const T& value) {
  if constexpr (std::is_arithmetic_v<T> || std::is_same_v<T, std::string>) {
    json = value;
  } else if constexpr (requires { value.lines; }) {
    json = value.lines;
  } else if constexpr (requires { value.begin(); }) {
    json = Json::array();
    for (const auto& item : value) write(json.emplace_back(), item);
  } else {
    describe(value, [&](const char* name, const auto& member) {
      if constexpr (requires { member.optional; }) {
        if (!member.optional.empty()) write(json[name], member.optional);
      } else {
        write(json[name], member);
      }
    });
  }
}

void require(bool holds, std::string_view field) {
  if (!holds) throw Damage("\"" + std::string(field) + "\" is missing or has a wrong value");
}

template <class T>
void read(const Json& json, const char* name, T& value) {
  if constexpr (std::is_same_v<T, bool> || std::is_same_v<T, double>) {
    require(std::is_same_v<T, bool> ? json.is_boolean() : json.is_number(), name);
    value = json.get<T>();
  } else if constexpr (std::is_integral_v<T>) {
    require(json.is_number_unsigned() && std::in_range<T>(json.get<std::uint64_t>()), name);
    value = json.get<T>();
  } else if constexpr (std::is_same_v<T, std::string>) {
    require(json.is_string(), name);
    value = printable(json.get_ref<const std::string&>());
  } else if constexpr (requires { value.lines; }) {
    require(json.is_string(), name);
    value.lines = printable_lines(json.get_ref<const std::string&>());
  } else if constexpr (requires { value.begin(); }) {
    require(json.is_array(), name);
    for (const Json& item : json) {
      typename T::value_type element;
      read(item, name, element);
      value.insert(value.end(), std::move(element));
    }
  } else {
    describe(value, [&](const char* field, auto&& member) {
      if constexpr (requires { member.optional; }) {
        if (json.contains(field)) read(json[field], field, member.optional);
      } else {
        require(json.contains(field), field);
        read(json[field], field, member);
      }
    });
  }
}

// The library copies values by recursion, so endless nesting would overflow the stack.
bool is_nested_too_deeply(std::string_view text) {
  int depth = 0;
  bool in_string = false;
  for (std::size_t index = 0; index < text.size() && depth <= deepest_nesting; index++) {
    const char next = text[index];
    if (next == '\\') index++;
    if (next == '"') in_string = !in_string;
    if (!in_string && (next == '[' || next == '{')) depth++;
    if (!in_string && (next == ']' || next == '}')) depth--;
  }
  return depth > deepest_nesting;
}

Json parse(std::string_view text) {
  if (is_nested_too_deeply(text)) throw Damage("it is not a Heddle report");
  try {
    return Json::parse(text);
  } catch (const Json::parse_error& error) {
    if (text.empty()) throw Damage("it is empty");
    if (error.byte > text.size()) throw Damage("it is cut short");
    throw Damage("it is not valid JSON at byte " + std::to_string(error.byte));
  } catch (const Json::exception&) {
    throw Damage("it is not valid JSON");
  }
}

void validate(const Results& results) {
  require(!results.runs.empty(), "runs");
  for (const Run& run : results.runs) require(run.status <= 255, "status");
  for (const auto* list : {&results.findings, &results.unconfirmed}) {
    for (const Finding& finding : *list) {
      require(is_fingerprint(finding.fingerprint), "fingerprint");
      require(finding.broad_fingerprint.empty() || is_fingerprint(finding.broad_fingerprint),
              "broad_fingerprint");
      require(!finding.tests.empty(), "tests");
      require(finding.library.empty() == (list == &results.findings), "library");
      require(finding.library.empty() || !finding.is_new, "new");
    }
  }
}

}  // namespace

std::string format_json(const Results& results) {
  Json json = {{"format", format_name},
               {"version", version},
               {"heddle_version", build_info::version},
               {"status", results.status()}};
  write(json, results);
  return json.dump(1) + '\n';
}

Results parse_json(std::string_view text, const std::string& path) {
  try {
    const Json json = parse(text);
    if (!json.contains("format") || json["format"] != format_name) {
      throw Damage("it is not a Heddle report");
    }
    std::uint64_t found = 0;
    if (json.contains("version")) read(json["version"], "version", found);
    require(found != 0, "version");
    if (found > version) throw newer_version(path, found, version);
    Results results;
    read(json, "", results);
    validate(results);
    return results;
  } catch (const Damage& damage) {
    throw Error("cannot use " + report::quoted(path) + ": " + damage.what(),
                "Name a whole file that heddle test --json wrote");
  }
}

}  // namespace heddle::cli::report
