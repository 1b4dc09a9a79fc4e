// A profile as the viewers need it, whoever wrote it. Every index in it is valid.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace heddle::profiler::view {

// Says what is wrong with a profile, or with what was asked of it.
class BadProfile : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

using FunctionIndex = std::uint32_t;

struct Sample {
  std::vector<FunctionIndex> stack;  // Innermost first, inlined functions included.
  std::vector<std::int64_t> values;  // One for each type.
};

struct Profile {
  struct Type {
    std::string name;
    std::string unit;

    bool operator==(const Type&) const = default;
  };

  std::vector<Type> types;  // At least one.
  std::size_t default_type = 0;
  std::vector<std::string> functions;  // Short, printable and distinct.
  std::vector<Sample> samples;
  std::string program;
  std::int64_t duration_ns = 0;
  std::vector<std::string> comments;
};

// `bytes` are profile.proto, gzipped or not. Throws BadProfile.
Profile read_profile(std::string_view bytes);

// The type of that name, or the default one if the name is empty. Throws BadProfile.
std::size_t find_type(const Profile& profile, std::string_view name);

// Adds the samples of `base` with their values negated. Throws BadProfile if its types differ.
void subtract(Profile& profile, const Profile& base);

}  // namespace heddle::profiler::view
