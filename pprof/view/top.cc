#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <tuple>

#include "pprof/view/text.h"
#include "pprof/view/views.h"

namespace heddle::profiler::view {
namespace {

struct Row {
  std::string_view name;
  double flat = 0;
  double cumulative = 0;
  const Sample* last_counted = nullptr;  // A recursive function counts once in each sample.
};

std::vector<Row> sum_by_function(const Profile& profile, std::size_t type) {
  std::vector<Row> rows;
  rows.reserve(profile.functions.size());
  for (const std::string& name : profile.functions) rows.push_back({.name = name});
  for (const Sample& sample : profile.samples) {
    const auto value = static_cast<double>(sample.values[type]);
    if (!sample.stack.empty()) rows[sample.stack.front()].flat += value;
    for (const FunctionIndex function : sample.stack) {
      Row& row = rows[function];
      if (row.last_counted != &sample) row.cumulative += value;
      row.last_counted = &sample;
    }
  }
  std::erase_if(rows, [](const Row& row) { return row.flat == 0 && row.cumulative == 0; });
  return rows;
}

std::string format_cells(double value, std::string_view unit, double total) {
  std::array<char, 128> text{};
  std::snprintf(text.data(), text.size(), "%10s %7.2f%% ", format_value(value, unit).c_str(),
                total == 0 ? 0 : 100 * value / std::abs(total));
  return text.data();
}

std::string format_heading(const Profile& profile, std::size_t type) {
  const auto& [name, unit] = profile.types[type];
  std::string text = profile.program.empty() ? "" : profile.program + ": ";
  text += name + ", total " + format_value(total_of(profile, type), unit);
  if (profile.duration_ns > 0) {
    text += " in " + format_value(static_cast<double>(profile.duration_ns), "nanoseconds");
  }
  for (const std::string& comment : profile.comments) text += "\n" + comment;
  return text + "\n";
}

}  // namespace

double total_of(const Profile& profile, std::size_t type) {
  double total = 0;
  for (const Sample& sample : profile.samples) total += static_cast<double>(sample.values[type]);
  return total;
}

std::string format_top(const Profile& profile, std::size_t type, double total, TopOptions options) {
  std::vector<Row> rows = sum_by_function(profile, type);
  std::ranges::sort(rows, {}, [&](const Row& row) {
    return std::tuple(-std::abs(options.by_cumulative ? row.cumulative : row.flat),
                      -std::abs(row.cumulative), row.name);
  });
  std::string text = format_heading(profile, type);
  if (rows.empty()) return text + "There are no samples to show.\n";
  const std::size_t shown = options.rows == 0 ? rows.size() : std::min(options.rows, rows.size());
  const std::string& unit = profile.types[type].unit;
  text += "      flat    flat%        cum     cum%  function\n";
  for (std::size_t index = 0; index < shown; index++) {
    const Row& row = rows[index];
    text += format_cells(row.flat, unit, total) + format_cells(row.cumulative, unit, total);
    text.append(" ").append(row.name).append("\n");
  }
  if (shown < rows.size()) text += "... and " + std::to_string(rows.size() - shown) + " more\n";
  return text;
}

}  // namespace heddle::profiler::view
