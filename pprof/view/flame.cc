// Fills flame.html with a tree of calls, as JSON.
#include <algorithm>
#include <ranges>
#include <unordered_map>

#include "pprof/view/views.h"

namespace heddle::profiler::view {
namespace {

constexpr std::string_view page =
#include "pprof/view/flame_page.inc"
    ;
constexpr std::string_view placeholder = "PROFILE_AS_JSON";

// A parent comes before its children. The first node is the root.
struct Node {
  std::uint32_t parent = 0;
  FunctionIndex function = 0;
  std::vector<double> totals;  // For each type.
};

// Values below zero, which a profile of changes has, cannot be drawn.
std::vector<Node> build_tree(const Profile& profile) {
  const std::vector<double> zeros(profile.types.size());
  std::vector<Node> nodes{{.totals = zeros}};
  std::unordered_map<std::uint64_t, std::uint32_t> children;
  for (const Sample& sample : profile.samples) {
    const auto count_in = [&](Node& node) {
      for (std::size_t type = 0; type < zeros.size(); type++) {
        node.totals[type] += static_cast<double>(std::max<std::int64_t>(sample.values[type], 0));
      }
    };
    std::uint32_t at = 0;
    count_in(nodes[at]);
    for (const FunctionIndex function : sample.stack | std::views::reverse) {
      const auto [child, is_new] =
          children.emplace(std::uint64_t{at} << 32 | function, nodes.size());
      if (is_new) nodes.push_back({.parent = at, .function = function, .totals = zeros});
      at = child->second;
      count_in(nodes[at]);
    }
  }
  return nodes;
}

// `text` is printable. Without a '<', nothing in it can end the element that holds it.
std::string quoted(std::string_view text) {
  std::string json = "\"";
  for (const char each : text) {
    if (each == '"' || each == '\\') json += '\\';
    json += each == '<' ? std::string_view("\\u003c") : std::string_view(&each, 1);
  }
  return json + '"';
}

template <class Items, class Format>
std::string list_of(const Items& items, Format format) {
  std::string json = "[";
  for (const auto& item : items) json.append(json.size() == 1 ? "" : ",").append(format(item));
  return json + ']';
}

std::string format_node(const Node& node) {
  std::string json = '[' + std::to_string(node.parent) + ',' + std::to_string(node.function);
  for (const double total : node.totals) {
    const std::string number = std::to_string(total);
    json.append(",").append(number, 0, number.find('.'));
  }
  return json + ']';
}

}  // namespace

std::string format_flame(const Profile& profile, std::size_t type) {
  const auto format_type = [](const Profile::Type& each) {
    return "{\"name\":" + quoted(each.name) + ",\"unit\":" + quoted(each.unit) + '}';
  };
  const std::string json = "{\"program\":" + quoted(profile.program) +
                           ",\"type\":" + std::to_string(type) +
                           ",\"types\":" + list_of(profile.types, format_type) +
                           ",\"functions\":" + list_of(profile.functions, quoted) +
                           ",\"nodes\":" + list_of(build_tree(profile), format_node) + '}';
  return std::string(page).replace(page.find(placeholder), placeholder.size(), json);
}

}  // namespace heddle::profiler::view
