// What goes to a terminal or to a pipeline's log.
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <map>

#include "base/strings.h"
#include "base/text.h"
#include "cli/report/formats.h"
#include "cli/report/text.h"
#include "racert/report/ranking.h"

namespace heddle::cli::report {
namespace {

constexpr std::string_view alarm = "1;31";
constexpr std::string_view strong = "1";
constexpr std::string_view heading = "1;34";
constexpr std::string_view calm = "1;32";

constexpr std::size_t most_failed_runs = 10;
constexpr std::size_t most_unconfirmed_per_library = 3;

std::string paint(std::string_view text, std::string_view ink, Color color) {
  if (color == Color::no || ink.empty()) return std::string(text);
  return "\x1b[" + std::string(ink) + 'm' + std::string(text) + "\x1b[0m";
}

std::string_view ink_for(std::string_view line) {
  if (line.starts_with("WARNING: ")) return alarm;
  if (line.starts_with("> ") || line.starts_with("SUMMARY: ")) return strong;
  return line.empty() || line.starts_with(' ') || line.starts_with('=') ? "" : heading;
}

std::string list_findings(const Results& results, Color color) {
  std::string text;
  for (const Finding& finding : results.findings) {
    if (finding.is_new && finding.is_listed_under_flag()) {
      text +=
          paint("NEW", alarm, color) + "    " + finding.fingerprint + "  " + finding.label + '\n';
    } else if (finding.is_new) {
      text += paint("NEW", alarm, color) + "    " +
              replace_all(finding.message(), "\n", "\n       ") + '\n';
    } else {
      text += "known  " + finding.fingerprint + "  " + finding.label + '\n';
    }
  }
  for (const BaselineEntry& entry : results.no_longer_seen) {
    text += "no longer seen  " + entry.fingerprint + "  " + entry.label + '\n';
  }
  if (std::ranges::any_of(results.findings, &Finding::is_known_broadly)) {
    text += paint("note", heading, color) +
            "   the baseline accepts a race in a template or in vendored code whoever calls it.\n"
            "       Run with --update-baseline, so that a race from a new caller fails.\n";
  }
  return text;
}

std::string list_subjects(const Results& results) {
  base::Text text;
  racert::write_ranking<SubjectCount>(results.rank_subjects(),
                                      [&](const auto&... parts) { text.append(parts...); });
  return text.view().empty() ? "" : '\n' + std::string(text.view());
}

std::string list_unconfirmed(const Results& results, Color color) {
  std::map<std::string, std::vector<std::string>> summaries;
  for (const Finding& each : results.unconfirmed) summaries[each.library].push_back(each.summary);
  std::string text;
  for (auto& [library, lines] : summaries) {
    const std::size_t count = lines.size();
    if (count > most_unconfirmed_per_library) {
      lines.resize(most_unconfirmed_per_library);
      lines.push_back("and " + std::to_string(count - lines.size()) + " more");
    }
    text += paint("note", heading, color) + "   " + counted(count, "unconfirmed race") +
            " around " + library + ", which was built without -race\n       " +
            join(lines, "\n       ") + '\n';
  }
  return text.empty() ? "" : text + "       " + std::string(remedy_for_unconfirmed) + '\n';
}

std::string list_failed_runs(const Results& results, Color color) {
  std::string text;
  std::size_t failed = 0;
  for (std::size_t index = 0; index < results.runs.size(); index++) {
    const Run& run = results.runs[index];
    if (run.status == 0 || failed++ >= most_failed_runs) continue;
    text += paint("ERROR", alarm, color) + "  ";
    if (results.runs.size() > 1) text += "run " + std::to_string(index + 1) + ": ";
    text += run.problem + (run.seed.empty() ? "" : " (--seed " + run.seed + ')') + '\n';
  }
  if (failed <= most_failed_runs) return text;
  return text + "       and " + counted(failed - most_failed_runs, "more run") + '\n';
}

std::string workflow_data(std::string_view text) {
  return percent_encode(text, [](unsigned char byte) { return byte == '%' || byte == '\n'; });
}

std::string workflow_property(std::string_view text) {
  return percent_encode(
      text, [](unsigned char byte) { return byte == '%' || byte == ':' || byte == ','; });
}

}  // namespace

Color color_for(int descriptor) {
  const auto variable = [](const char* name) { return base::find_variable(environ, name); };
  const bool is_wanted = variable("NO_COLOR").value_or("").empty() && variable("TERM") != "dumb";
  return Color{is_wanted && isatty(descriptor) != 0};
}

std::string format_report(const Finding& finding, Color color) {
  std::string text;
  for (std::string_view rest = finding.brief_text.empty() ? finding.text : finding.brief_text;
       !rest.empty();) {
    const std::string_view line = base::take_field(rest, '\n');
    text += paint(line, ink_for(line), color) + '\n';
  }
  return text;
}

std::string format_verdict(const Results& results) {
  const std::size_t fresh = results.count_new();
  const std::size_t known = results.findings.size() - fresh;
  std::string text = fresh == 0 ? "no new findings" : counted(fresh, "new finding");
  if (known > 0) text += ", " + std::to_string(known) + " known";
  if (!results.unconfirmed.empty()) {
    text += ", " + std::to_string(results.unconfirmed.size()) + " unconfirmed";
  }
  if (!results.no_longer_seen.empty()) {
    text += ", " + std::to_string(results.no_longer_seen.size()) + " no longer seen";
  }
  return text;
}

std::string format_extent(const Results& results) {
  std::uint64_t processes = 0;
  for (const Run& run : results.runs) processes += run.processes;
  return counted(results.tests.size(), "test") + ", " + counted(processes, "checked process") +
         ", " + counted(results.runs.size(), "run");
}

std::string format_summary(const Results& results, Color color) {
  const std::string lists = list_findings(results, color) + list_subjects(results) +
                            list_unconfirmed(results, color) + list_failed_runs(results, color);
  return (lists.empty() ? "" : '\n' + lists + '\n') +
         (results.status() == 0 ? paint("PASS", calm, color) : paint("FAIL", alarm, color)) + ": " +
         format_verdict(results) + " (" + format_extent(results) + ")\n";
}

std::string format_github_annotations(const Results& results) {
  std::string text;
  for (const Finding& finding : results.findings) {
    if (!finding.is_new) continue;
    text += "::error ";
    if (const Frame* frame = finding.location(); frame != nullptr && frame->is_in_repository()) {
      text +=
          "file=" + workflow_property(frame->file) + ",line=" + std::to_string(frame->line) + ',';
    }
    text += "title=" + workflow_property("New " + finding.noun()) +
            "::" + workflow_data(finding.message()) + '\n';
  }
  if (const Run* run = results.first_failed_run()) {
    text += "::error title=heddle test::" + workflow_data(run->problem) + '\n';
  }
  return text;
}

}  // namespace heddle::cli::report
