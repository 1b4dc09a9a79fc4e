#include "cli/report/results.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "base/text.h"
#include "cli/report/text.h"
#include "racert/report/kinds.h"

namespace heddle::cli::report {
namespace {

constexpr std::size_t most_seeds = 10;
constexpr std::size_t most_tests_in_message = 5;

void absorb(Finding& finding, Finding& same) {
  finding.is_new = finding.is_new || same.is_new;
  finding.count += same.count;
  finding.tests.merge(same.tests);
  for (const std::string& seed : same.seeds) finding.add_seed(seed);
}

// Joins the findings of one list of every shard.
std::vector<Finding> join_lists(std::vector<Results>& shards,
                                std::vector<Finding> Results::* list) {
  std::vector<Finding> all;
  std::map<std::string, std::size_t> index_of;
  for (Results& shard : shards) {
    for (Finding& finding : shard.*list) {
      const auto [entry, is_first] = index_of.try_emplace(finding.fingerprint, all.size());
      if (is_first) {
        all.push_back(std::move(finding));
      } else {
        absorb(all[entry->second], finding);
      }
    }
  }
  return all;
}

}  // namespace

bool Frame::is_in_repository() const {
  return is_own && line != 0 && !file.empty() && !file.starts_with('/') && !file.starts_with("../");
}

std::string Frame::place() const {
  if (line != 0) return file + ':' + std::to_string(line);
  if (module.empty()) return file;
  return std::string(base::Text().append(module, '+', base::Hex{.value = offset}).view());
}

const Frame* Stack::key_frame() const {
  auto frame = std::ranges::find_if(frames, &Frame::is_own);
  if (frame == frames.end()) {
    frame = std::ranges::find_if(frames, [](const Frame& each) { return !each.place().empty(); });
  }
  return frame != frames.end() ? &*frame : nullptr;
}

std::string Test::title() const {
  return ctest.empty() || ctest == name ? name : name + " (" + ctest + ')';
}

void Finding::add_seed(const std::string& seed) {
  if (seed.empty() || seeds.size() >= most_seeds || std::ranges::count(seeds, seed) != 0) return;
  seeds.push_back(seed);
}

const Frame* Finding::location() const {
  const Frame* outside = nullptr;
  for (const Stack& stack : stacks) {
    if (!stack.is_evidence) continue;
    const auto inside = std::ranges::find_if(stack.frames, &Frame::is_in_repository);
    if (inside != stack.frames.end()) return &*inside;
    const Frame* key = stack.key_frame();
    if (outside == nullptr && key != nullptr && key->line != 0) outside = key;
  }
  return outside;
}

std::string Finding::noun() const {
  const auto* names = std::ranges::find(racert::fault_names, kind, &racert::FaultNames::id);
  return names != racert::fault_names.end() ? std::string(names->noun) : kind;
}

bool Finding::is_listed_under_flag() const { return std::ranges::count(brief_text, '\n') == 2; }

std::string Finding::message() const {
  std::string lines = label + '\n' + summary + '\n';
  if (!library.empty()) {
    lines += "unconfirmed: " + library + " was built without -race, and may order the accesses\n";
  }
  std::size_t shown = 0;
  for (const Test& test : tests) {
    if (shown++ < most_tests_in_message) lines += "in test " + test.title() + '\n';
  }
  if (shown > most_tests_in_message) {
    lines += "and in " + counted(shown - most_tests_in_message, "more test") + '\n';
  }
  if (!seeds.empty()) lines += "found with --seed " + seeds.front() + '\n';
  return lines + "fingerprint " + fingerprint;
}

std::size_t Results::count_new() const { return std::ranges::count_if(findings, &Finding::is_new); }

const Run* Results::first_failed_run() const {
  const auto run = std::ranges::find_if(runs, [](const Run& each) { return each.status != 0; });
  return run != runs.end() ? &*run : nullptr;
}

int Results::status() const {
  if (count_new() > 0) return status_for_findings;
  const Run* failed = first_failed_run();
  return failed != nullptr ? failed->status : 0;
}

std::vector<SubjectCount> Results::rank_subjects() const {
  std::map<std::string, std::size_t> counts;
  for (const Finding& each : findings) counts[each.subject_or_kind()]++;
  std::vector<SubjectCount> ranking;
  ranking.reserve(counts.size());
  for (const auto& [subject, count] : counts)
    ranking.push_back({.subject = subject, .count = count});
  std::ranges::sort(ranking, [](const SubjectCount& left, const SubjectCount& right) {
    return std::tie(right.count, left.subject) < std::tie(left.count, right.subject);
  });
  return ranking;
}

void Results::sort() {
  std::ranges::sort(findings, [](const Finding& left, const Finding& right) {
    return std::tie(right.is_new, left.label, left.fingerprint) <
           std::tie(left.is_new, right.label, right.fingerprint);
  });
  const auto broadest = [](const Finding& each) {
    return each.broad_fingerprint.empty() ? each.fingerprint : each.broad_fingerprint;
  };
  std::set<std::string> certain;
  for (const Finding& finding : findings) certain.insert(broadest(finding));
  std::erase_if(unconfirmed, [&](const Finding& each) { return certain.contains(broadest(each)); });
  std::ranges::sort(unconfirmed, {}, [](const Finding& each) {
    return std::tie(each.library, each.label, each.fingerprint);
  });
}

std::set<std::string> Results::fingerprints() const {
  std::set<std::string> seen;
  for (const Finding& finding : findings) seen.insert(finding.fingerprint);
  for (const Finding& finding : unconfirmed) seen.insert(finding.fingerprint);
  return seen;
}

Results merge(std::vector<Results> shards) {
  Results all{.findings = join_lists(shards, &Results::findings),
              .unconfirmed = join_lists(shards, &Results::unconfirmed)};
  std::set<std::string> listed = all.fingerprints();
  for (const Finding& finding : all.findings) listed.insert(finding.broad_fingerprint);
  for (Results& shard : shards) {
    all.runs.insert(all.runs.end(), shard.runs.begin(), shard.runs.end());
    all.tests.merge(shard.tests);
    for (const BaselineEntry& entry : shard.no_longer_seen) {
      if (listed.insert(entry.fingerprint).second) all.no_longer_seen.push_back(entry);
    }
  }
  all.sort();
  return all;
}

}  // namespace heddle::cli::report
