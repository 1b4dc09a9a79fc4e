// The findings that a project has accepted for now: a text file with one on each line, so that
// people can edit it and version control can merge it.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "cli/error.h"
#include "cli/report/results.h"

namespace heddle::cli::report {

inline constexpr std::size_t fingerprint_length = 16;

bool is_fingerprint(std::string_view word);

Error newer_version(const std::string& path, std::uint64_t found, std::uint64_t known);

class Baseline {
 public:
  Baseline();

  // `text` is a baseline, or saved results. Throws Error, which names `path`.
  Baseline(std::string_view text, const std::string& path);

  [[nodiscard]] bool accepts(const Finding& finding) const;
  [[nodiscard]] bool is_saved_run() const { return is_saved_run_; }

  // Marks each finding as new or known, and lists the entries that were not seen.
  void judge(Results& results) const;

  // These keep comments, and the order of the other lines. Each returns how many it changed.
  // Together they replace a broad fingerprint with those of the findings that it accepts.
  std::size_t add_findings(const Results& results);
  std::size_t remove_unseen(const Results& results);

  [[nodiscard]] std::string text() const;

 private:
  struct Line {
    std::string text;
    BaselineEntry entry;  // Empty for a comment.
  };

  [[nodiscard]] bool contains(std::string_view fingerprint) const;
  void add_line(std::string_view text, const std::string& path);

  std::vector<Line> lines_;
  bool is_saved_run_ = false;
};

}  // namespace heddle::cli::report
