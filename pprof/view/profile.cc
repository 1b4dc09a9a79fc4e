#include "pprof/view/profile.h"

#include <unordered_map>

namespace heddle::profiler::view {

std::size_t find_type(const Profile& profile, std::string_view name) {
  if (name.empty()) return profile.default_type;
  std::string names;
  for (std::size_t index = 0; index < profile.types.size(); index++) {
    if (profile.types[index].name == name) return index;
    names += (index == 0 ? "" : ", ") + profile.types[index].name;
  }
  throw BadProfile("it has no such type of sample, only " + names);
}

void subtract(Profile& profile, const Profile& base) {
  if (profile.types != base.types) throw BadProfile("it is another kind of profile than its base");
  std::unordered_map<std::string, FunctionIndex> known;
  for (const std::string& name : profile.functions) known.emplace(name, known.size());
  std::vector<FunctionIndex> translated;
  for (const std::string& name : base.functions) {
    const auto [entry, is_new] = known.emplace(name, known.size());
    if (is_new) profile.functions.push_back(name);
    translated.push_back(entry->second);
  }
  for (Sample sample : base.samples) {
    for (FunctionIndex& function : sample.stack) function = translated[function];
    for (std::int64_t& value : sample.values) {
      value = static_cast<std::int64_t>(0 - static_cast<std::uint64_t>(value));
    }
    profile.samples.push_back(std::move(sample));
  }
}

}  // namespace heddle::profiler::view
