// JUnit XML. A test fails here if it showed a new finding, whatever its own assertions said.
#include <map>

#include "cli/report/formats.h"
#include "cli/report/text.h"

namespace heddle::cli::report {
namespace {

using Findings = std::vector<const Finding*>;

std::string attribute(const std::string& name, const std::string& value) {
  return ' ' + name + "=\"" + escape_markup(value) + '"';
}

std::string element(const std::string& name, const std::string& attributes,
                    const std::string& text) {
  return "      <" + name + attributes + '>' + escape_markup(text) + "</" + name + ">\n";
}

std::string test_case(const std::string& group, const std::string& name, const std::string& body) {
  const std::string start = "    <testcase" + attribute("classname", group) +
                            attribute("name", name) + attribute("time", "0");
  return body.empty() ? start + "/>\n" : start + ">\n" + body + "    </testcase>\n";
}

// Many readers show only one failure for each test.
std::string failure(const Findings& findings) {
  if (findings.empty()) return "";
  std::string text;
  for (const Finding* finding : findings) text += finding->message() + '\n' + finding->text;
  const Finding& first = *findings.front();
  std::string message = first.noun() + ": " + first.summary;
  if (findings.size() > 1) message += " (and " + std::to_string(findings.size() - 1) + " more)";
  return element("failure", attribute("type", first.kind) + attribute("message", message), text);
}

std::string notes(const Findings& findings) {
  std::string text;
  for (const Finding* finding : findings) {
    text += finding->library.empty()
                ? "In the baseline: " + finding->fingerprint + ' ' + finding->label + '\n'
                : "Unconfirmed, around " + finding->library + ": " + finding->summary + '\n';
  }
  return text.empty() ? "" : element("system-out", "", text);
}

struct Verdict {
  Findings fresh;
  Findings noted;
};

std::map<Test, Verdict> verdicts_of(const Results& results) {
  std::map<Test, Verdict> verdicts;
  for (const Test& test : results.tests) verdicts[test];
  for (const Finding& finding : results.findings) {
    for (const Test& test : finding.tests) {
      (finding.is_new ? verdicts[test].fresh : verdicts[test].noted).push_back(&finding);
    }
  }
  for (const Finding& finding : results.unconfirmed) {
    for (const Test& test : finding.tests) verdicts[test].noted.push_back(&finding);
  }
  return verdicts;
}

}  // namespace

std::string format_junit(const Results& results) {
  const std::map<Test, Verdict> verdicts = verdicts_of(results);
  std::string cases;
  std::size_t failures = 0;
  for (const auto& [test, verdict] : verdicts) {
    const bool is_one_of_many = !test.ctest.empty() && test.ctest != test.name;
    cases += test_case(is_one_of_many ? test.ctest : test.program, test.name,
                       failure(verdict.fresh) + notes(verdict.noted));
    if (!verdict.fresh.empty()) failures++;
  }
  std::size_t errors = 0;
  double seconds = 0;
  for (const Run& run : results.runs) {
    seconds += run.seconds;
    if (run.status == 0) continue;
    const std::string seed = run.seed.empty() ? "" : " with --seed " + run.seed;
    cases += test_case(
        "heddle test", join(run.command, " ") + seed,
        element("error", attribute("type", "run") + attribute("message", run.problem), run.stacks));
    errors++;
  }
  const std::string totals = attribute("name", "heddle") +
                             attribute("tests", std::to_string(verdicts.size() + errors)) +
                             attribute("failures", std::to_string(failures)) +
                             attribute("errors", std::to_string(errors)) +
                             attribute("time", std::to_string(static_cast<std::uint64_t>(seconds)));
  return "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites" + totals + ">\n  <testsuite" +
         totals + attribute("skipped", "0") + ">\n" + cases + "  </testsuite>\n</testsuites>\n";
}

}  // namespace heddle::cli::report
