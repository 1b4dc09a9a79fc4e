// One page that needs no other file. All of its content is there without scripts.
#include <algorithm>
#include <span>

#include "cli/report/formats.h"
#include "cli/report/text.h"

namespace heddle::cli::report {
namespace {

constexpr std::string_view page =
#include "cli/report/page.inc"
    ;

// `markup` is trusted, and so is `style`, which names classes.
std::string wrap(const std::string& tag, const std::string& style, const std::string& markup) {
  return '<' + tag + (style.empty() ? "" : " class=\"" + style + '"') + '>' + markup + "</" + tag +
         '>';
}

std::string text(const std::string& tag, const std::string& style, std::string_view content) {
  return wrap(tag, style, escape_markup(content));
}

std::string folded(std::string_view title, const std::string& markup) {
  return wrap("details", "", text("summary", "faint", title) + markup);
}

std::string source_of(const Stack& stack) {
  const Frame* key = stack.key_frame();
  if (key == nullptr || stack.source.empty()) return text("p", "faint", "No source is at hand.");
  std::string lines;
  std::uint64_t number = stack.first_source_line;
  for (const std::string& line : stack.source) {
    lines += wrap("span", number == key->line ? "line marked" : "line",
                  text("span", "number", std::to_string(number)) + escape_markup(line));
    number++;
  }
  return wrap("pre", "", lines);
}

std::string name_of(const Frame& frame) { return frame.function.empty() ? "??" : frame.function; }

std::string item_for(const Frame& frame, bool is_key) {
  const char* style = frame.is_own ? "own" : "";
  return wrap("li", is_key ? "own key" : style,
              escape_markup(name_of(frame)) + ' ' + text("span", "", frame.place()));
}

// As in a brief report, the frame that the user called stands for a run of others' frames.
std::string item_for(std::span<const Frame> run, bool was_called) {
  std::string items;
  for (const Frame& frame : run) items += item_for(frame, false);
  if (run.size() == 1 && was_called) return items;
  const std::string title =
      was_called ? name_of(run.back()) + " and " + std::to_string(run.size() - 1) + " more"
                 : counted(run.size(), "library frame");
  return wrap("li", "", folded(title, wrap("ol", "", items)));
}

std::string section_for(const Stack& stack) {
  const Frame* key = stack.key_frame();
  const bool folds = key != nullptr && key->is_own;
  std::string frames;
  for (std::span<const Frame> rest = stack.frames; !rest.empty();) {
    const std::span run(rest.begin(),
                        folds ? std::ranges::find_if(rest, &Frame::is_own) : rest.begin());
    frames += run.empty() ? item_for(rest[0], rest.data() == key)
                          : item_for(run, run.size() < rest.size());
    rest = rest.subspan(std::max<std::size_t>(run.size(), 1));
  }
  return wrap("section", "",
              text("h3", "", stack.caption) + source_of(stack) + wrap("ol", "", frames)) +
         '\n';
}

std::string facts_of(const Finding& finding) {
  std::vector<std::string> tests;
  tests.reserve(finding.tests.size());
  for (const Test& test : finding.tests) tests.push_back(text("code", "test", test.title()));
  std::string facts = "Fingerprint " + text("code", "", finding.fingerprint) + ", reported " +
                      counted(finding.count, "time");
  if (!finding.seeds.empty())
    facts += ", first with " + text("code", "", "--seed " + finding.seeds[0]);
  return text("p", "", finding.summary) +
         wrap("p", "", (tests.size() == 1 ? "In test " : "In tests ") + join(tests, ", ")) +
         wrap("p", "faint", facts);
}

std::string standing_of(const Finding& finding) {
  const std::string standing = finding.library.empty() ? "Known" : "Around " + finding.library;
  return text("b", finding.is_new ? "bad" : "faint", finding.is_new ? "New" : standing);
}

std::string entry_for(const Finding& finding) {
  std::string evidence;
  std::string background;
  for (const Stack& stack : finding.stacks) {
    (stack.is_evidence ? evidence : background) += section_for(stack);
  }
  std::string body = facts_of(finding) + wrap("div", "stacks evidence", evidence);
  if (!background.empty()) {
    body += folded("Where the memory and the threads came from", wrap("div", "stacks", background));
  }
  body += folded("The report as text, with the locks held", text("pre", "plain", finding.text));
  return R"(<details class="finding" id=")" + escape_markup(finding.fingerprint) +
         (finding.is_new ? "\" open>" : "\">") +
         wrap("summary", "", standing_of(finding) + ' ' + escape_markup(finding.label)) +
         wrap("div", "", body) + "</details>\n";
}

std::string header_for(const Results& results) {
  const bool passed = results.status() == 0;
  const std::string title = text("span", passed ? "good" : "bad", passed ? "Passed" : "Failed") +
                            ": " + escape_markup(format_verdict(results));
  const std::string extent = text("code", "", join(results.runs.front().command, " ")) + " · " +
                             escape_markup(format_extent(results));
  return wrap("header", "",
              wrap("div", "", wrap("h1", "", title) + wrap("p", "faint", extent)) +
                  R"(<input id="filter" type="search" size="32" aria-label="Filter")"
                  R"( placeholder="Filter by test, file or function">)");
}

// A row for each finding, under its subject. The commonest subject comes first.
std::string overview_of(const Results& results) {
  std::string groups;
  for (const auto& [subject, count] : results.rank_subjects()) {
    std::string rows = R"(<tr><th colspan="4">)" + escape_markup(subject) + ' ' +
                       text("span", "faint", counted(count, "finding")) + "</th></tr>";
    for (const Finding& finding : results.findings) {
      if (finding.subject_or_kind() != subject) continue;
      const std::string link = "<a href=\"#" + escape_markup(finding.fingerprint) + "\">" +
                               escape_markup(finding.summary) + "</a>";
      const std::string tests = finding.tests.size() == 1 ? finding.tests.begin()->title()
                                                          : counted(finding.tests.size(), "test");
      rows += wrap("tr", "row",
                   wrap("td", "", standing_of(finding)) + text("td", "", finding.noun()) +
                       wrap("td", "", link) + text("td", "faint", tests));
    }
    groups += wrap("tbody", "", rows) + '\n';
  }
  return groups.empty() ? "" : wrap("table", "overview", groups);
}

std::string part(std::string_view title, const std::string& markup) {
  return markup.empty() ? "" : text("h2", "", title) + markup + '\n';
}

}  // namespace

std::string format_html(const Results& results) {
  std::string findings;
  for (const Finding& finding : results.findings) findings += entry_for(finding);
  std::string unconfirmed;
  for (const Finding& finding : results.unconfirmed) unconfirmed += entry_for(finding);
  if (!unconfirmed.empty()) {
    unconfirmed.insert(0,
                       text("p", "faint",
                            "A library that was built without -race may order these accesses, so "
                            "they fail no test. " +
                                std::string(remedy_for_unconfirmed)));
  }
  std::string problems;
  for (const Run& run : results.runs) {
    if (run.status == 0) continue;
    problems += wrap("p", "",
                     text("code", "", join(run.command, " ")) + ": " + escape_markup(run.problem) +
                         (run.seed.empty() ? "" : ' ' + text("code", "", "--seed " + run.seed)));
    if (!run.stacks.empty()) problems += folded("Stacks", text("pre", "plain", run.stacks));
  }
  std::string gone;
  for (const BaselineEntry& entry : results.no_longer_seen) {
    gone += wrap("p", "", text("code", "", entry.fingerprint) + ' ' + escape_markup(entry.label));
  }
  return replace_all(page, "RESULTS_AS_HTML",
                     header_for(results) + '\n' + overview_of(results) + findings +
                         part("Unconfirmed races", unconfirmed) +
                         part("Runs that failed", problems) +
                         part("In the baseline, but no longer seen", gone));
}

}  // namespace heddle::cli::report
