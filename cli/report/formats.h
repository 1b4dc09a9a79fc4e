// Results in each of their formats.
#pragma once

#include <string>
#include <string_view>

#include "cli/report/results.h"

namespace heddle::cli::report {

std::string format_json(const Results& results);
std::string format_sarif(const Results& results);
std::string format_junit(const Results& results);
std::string format_html(const Results& results);
std::string format_github_annotations(const Results& results);

// For a terminal or a log.
enum class Color : bool { no, yes };
Color color_for(int descriptor);
std::string format_report(const Finding& finding, Color color);
std::string format_summary(const Results& results, Color color);

// Such as "2 new findings, 1 known".
std::string format_verdict(const Results& results);

// Such as "12 tests, 3 processes, 1 run".
std::string format_extent(const Results& results);

// Reads what format_json() of this or an earlier release wrote. Throws Error, which names `path`.
Results parse_json(std::string_view text, const std::string& path);

}  // namespace heddle::cli::report
