#include "cli/report/baseline.h"

#include <algorithm>

#include "base/strings.h"
#include "cli/report/formats.h"
#include "cli/report/text.h"

namespace heddle::cli::report {
namespace {

constexpr std::string_view format_name = "heddle-baseline";
constexpr std::uint64_t version = 1;

// Editors and web pages slip in no-break spaces, and joining two files a byte-order mark.
std::string with_plain_spaces(std::string_view line) {
  return replace_all(replace_all(line, "\xc2\xa0", " "), "\xef\xbb\xbf", " ");
}

std::string lower_case(std::string_view word) {
  std::string lower(word);
  for (char& letter : lower) letter = static_cast<char>(std::tolower(letter & 0xff));
  return lower;
}

}  // namespace

bool is_fingerprint(std::string_view word) {
  return word.size() == fingerprint_length && base::skip_any(word, "0123456789abcdef").empty();
}

Error newer_version(const std::string& path, std::uint64_t found, std::uint64_t known) {
  return {quoted(path) + " has version " + std::to_string(found) +
              " of its format, and this release reads up to version " + std::to_string(known),
          "Use a newer Heddle"};
}

Baseline::Baseline()
    : lines_{
          {.text = std::string(format_name) + ' ' + std::to_string(version)},
          {.text = "# Findings that do not fail heddle test. Only a line's first word counts."}} {}

Baseline::Baseline(std::string_view text, const std::string& path) {
  if (base::trim(text).empty()) {
    *this = Baseline();
  } else if (base::trim(text).starts_with('{')) {
    is_saved_run_ = true;
    add_findings(parse_json(text, path));
  } else {
    while (!text.empty()) add_line(base::take_field(text, '\n'), path);
  }
}

void Baseline::add_line(std::string_view text, const std::string& path) {
  Line& line = lines_.emplace_back(Line{.text = std::string(text)});
  const std::string plain = with_plain_spaces(text);
  std::string_view rest = base::trim(plain);
  if (rest.empty() || rest.starts_with('#')) return;
  std::string word = lower_case(base::take(rest, rest.find_first_of(" \t#")));
  rest = base::trim(rest);
  if (is_fingerprint(word)) {
    line.entry = {.fingerprint = std::move(word), .label = printable(rest)};
    return;
  }
  const auto found = base::parse_number(base::trim(base::take_field(rest, '#')));
  if (word == format_name && found > version) throw newer_version(path, *found, version);
  if (word == format_name && found == version) return;

  const std::string place = printable(path) + ':' + std::to_string(lines_.size()) + ": ";
  if (word.starts_with("<<<<<<<") || word.starts_with("=======") || word.starts_with(">>>>>>>")) {
    throw Error(place + "the baseline holds a merge conflict",
                "Delete the marks, and keep the lines of both sides");
  }
  throw Error(place + quoted(base::trim(text)) + " does not belong in a baseline",
              "Begin a line with a fingerprint of 16 hexadecimal digits, or with #");
}

bool Baseline::contains(std::string_view fingerprint) const {
  return std::ranges::any_of(
      lines_, [&](const Line& line) { return line.entry.fingerprint == fingerprint; });
}

bool Baseline::accepts(const Finding& finding) const {
  return contains(finding.fingerprint) ||
         (!finding.broad_fingerprint.empty() && contains(finding.broad_fingerprint));
}

void Baseline::judge(Results& results) const {
  std::set<std::string> listed = results.fingerprints();
  for (Finding& finding : results.findings) {
    finding.is_new = !accepts(finding);
    finding.is_known_broadly = !finding.is_new && !contains(finding.fingerprint);
    listed.insert(finding.broad_fingerprint);
  }
  for (const Finding& finding : results.unconfirmed) listed.insert(finding.broad_fingerprint);
  results.no_longer_seen.clear();
  for (const Line& line : lines_) {
    if (line.entry.fingerprint.empty() || !listed.insert(line.entry.fingerprint).second) continue;
    results.no_longer_seen.push_back(line.entry);
  }
  results.sort();
}

// In the order of their fingerprints, so that two branches seldom add at the same place.
std::size_t Baseline::add_findings(const Results& results) {
  const std::size_t before = lines_.size();
  for (const Finding& finding : results.findings) {
    if (contains(finding.fingerprint)) continue;
    auto place = std::ranges::find_if(
        lines_, [&](const Line& line) { return line.entry.fingerprint > finding.fingerprint; });
    // A comment may be about the entry below it, so nothing comes between the two.
    while (place != lines_.end() &&
           (place == lines_.begin() || place[-1].entry.fingerprint.empty())) {
      ++place;
    }
    lines_.insert(place, {.text = finding.fingerprint + "  " + finding.label,
                          .entry = {.fingerprint = finding.fingerprint, .label = finding.label}});
  }
  return lines_.size() - before;
}

std::size_t Baseline::remove_unseen(const Results& results) {
  std::set<std::string> seen = results.fingerprints();
  for (const Finding& finding : results.unconfirmed) seen.insert(finding.broad_fingerprint);
  return std::erase_if(lines_, [&](const Line& line) {
    return !line.entry.fingerprint.empty() && !seen.contains(line.entry.fingerprint);
  });
}

std::string Baseline::text() const {
  std::string text;
  for (const Line& line : lines_) text += line.text + '\n';
  return text;
}

}  // namespace heddle::cli::report
