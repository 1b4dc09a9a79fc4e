// SARIF 2.1.0. Code scanning services show a code flow, and editors a stack, so each has both.
#include <algorithm>
#include <nlohmann/json.hpp>

#include "cli/build_info.h"
#include "cli/report/formats.h"
#include "cli/report/text.h"

namespace heddle::cli::report {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::string_view unconfirmed_rule = "unconfirmed-race";

bool is_unsafe_in_uri(unsigned char byte) {
  return std::isalnum(byte) == 0 && std::string_view("/-._~").find(byte) == std::string_view::npos;
}

// Square brackets would begin a link, and braces a placeholder.
Json message(std::string_view text) {
  std::string escaped = replace_all(replace_all(text, "[", "\\["), "]", "\\]");
  return {{"text", replace_all(replace_all(escaped, "{", "{{"), "}", "}}")}};
}

Json physical_location(const std::string& file, std::uint32_t line) {
  const std::string uri = percent_encode(original_bytes(file), is_unsafe_in_uri);
  return {{"artifactLocation", {{"uri", uri.starts_with('/') ? "file://" + uri : uri}}},
          {"region", {{"startLine", line}}}};
}

Json location(const Frame& frame, const std::string& caption) {
  Json json = Json::object();
  if (frame.line != 0 && !frame.file.empty()) {
    Json& place = json["physicalLocation"] = physical_location(frame.file, frame.line);
    if (frame.is_in_repository()) place["artifactLocation"]["uriBaseId"] = "%SRCROOT%";
    if (frame.column != 0) place["region"]["startColumn"] = frame.column;
  }
  if (!frame.function.empty()) {
    json["logicalLocations"].push_back({{"fullyQualifiedName", frame.function}});
  }
  if (!caption.empty()) json["message"] = message(caption);
  return json;
}

// Services refuse a whole file if one result has no location. Where no line is known, the start of
// the binary stands for it.
Json main_location(const Finding& finding) {
  if (const Frame* frame = finding.location()) return location(*frame, "");
  for (const Stack& stack : finding.stacks) {
    const Frame* key = stack.key_frame();
    if (key == nullptr || key->module.empty()) continue;
    Json json = location(*key, "No source line is known for " + key->place());
    json["physicalLocation"] = physical_location(key->module, 1);
    return json;
  }
  const std::string program = finding.tests.empty() ? "" : finding.tests.begin()->program;
  return {{"physicalLocation", physical_location(program.empty() ? "." : program, 1)}};
}

// The first version of a fingerprint is the broad one.
Json fingerprints_of(const Finding& finding) {
  if (finding.broad_fingerprint.empty()) return {{"heddle/v1", finding.fingerprint}};
  return {{"heddle/v1", finding.broad_fingerprint}, {"heddle/v2", finding.fingerprint}};
}

void add_stack(Json& result, const Stack& stack) {
  Json frames = Json::array();
  for (const Frame& frame : stack.frames) {
    Json& entry = frames.emplace_back(Json{{"location", location(frame, frame.function)}});
    if (!frame.module.empty()) entry["module"] = frame.module;
  }
  const Json entry = {{"message", message(stack.caption)}, {"frames", frames}};
  Json& stacks = result["stacks"];
  // The schema wants them distinct.
  if (std::find(stacks.begin(), stacks.end(), entry) == stacks.end()) stacks.push_back(entry);
}

// From the outermost of the user's frames to the access.
void add_thread_flow(Json& result, const Stack& stack) {
  Json steps = Json::array();
  for (const Frame& frame : stack.frames) {
    if (!frame.is_own || frame.line == 0) continue;
    const std::string& caption = steps.empty() ? stack.caption : frame.function;
    steps.insert(steps.begin(), Json{{"location", location(frame, caption)}});
  }
  if (steps.empty()) return;
  result["codeFlows"][0]["threadFlows"].push_back(
      {{"message", message(stack.caption)}, {"locations", steps}});
}

Json result_for(const Finding& finding) {
  Json result = {{"ruleId", finding.kind},
                 {"level", finding.is_new ? "error" : "note"},
                 {"baselineState", finding.is_new ? "new" : "unchanged"},
                 {"message", message(finding.message())},
                 {"partialFingerprints", fingerprints_of(finding)},
                 {"locations", Json::array({main_location(finding)})}};
  for (const Stack& stack : finding.stacks) {
    const Frame* key = stack.key_frame();
    if (key != nullptr && key->line != 0) {
      Json& related = result["relatedLocations"];
      related.push_back(location(*key, stack.caption));
      related.back()["id"] = related.size();
    }
    if (!stack.is_evidence) continue;
    add_stack(result, stack);
    add_thread_flow(result, stack);
  }
  Json& tests = result["properties"]["tests"] = Json::array();
  for (const Test& test : finding.tests) tests.push_back(test.title());
  return result;
}

// A process that halts at a finding has done its work.
Json invocation_for(const Run& run, bool has_findings) {
  Json invocation = {{"commandLine", join(run.command, " ")},
                     {"executionSuccessful",
                      run.status == 0 || (has_findings && run.status == status_for_findings)},
                     {"exitCode", run.status}};
  if (run.problem.empty()) return invocation;
  invocation["exitCodeDescription"] = run.problem;
  invocation["toolExecutionNotifications"].push_back(
      {{"level", "warning"}, {"message", message(run.problem)}});
  return invocation;
}

}  // namespace

std::string format_sarif(const Results& results) {
  Json run = {{"tool", {{"driver", {{"name", "Heddle"}, {"version", build_info::version}}}}},
              {"results", Json::array()}};
  Json& rules = run["tool"]["driver"]["rules"] = Json::array();
  std::set<std::string> kinds;
  for (const Finding& finding : results.findings) {
    if (kinds.insert(finding.kind).second) {
      rules.push_back({{"id", finding.kind},
                       {"shortDescription", message(finding.noun())},
                       {"defaultConfiguration", {{"level", "error"}}}});
    }
    run["results"].push_back(result_for(finding));
  }
  if (!results.unconfirmed.empty()) {
    rules.push_back({{"id", unconfirmed_rule},
                     {"shortDescription", message("race that a prebuilt library may have ordered")},
                     {"help", message(remedy_for_unconfirmed)},
                     {"defaultConfiguration", {{"level", "note"}}}});
  }
  for (const Finding& finding : results.unconfirmed) {
    Json result = result_for(finding);
    result["ruleId"] = unconfirmed_rule;
    result.erase("baselineState");
    result["properties"]["library"] = finding.library;
    run["results"].push_back(std::move(result));
  }
  for (const Run& each : results.runs)
    run["invocations"].push_back(invocation_for(each, !results.findings.empty()));
  const Json log = {{"$schema",
                     "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/"
                     "sarif-schema-2.1.0.json"},
                    {"version", "2.1.0"},
                    {"runs", Json::array({run})}};
  return log.dump(1) + '\n';
}

}  // namespace heddle::cli::report
