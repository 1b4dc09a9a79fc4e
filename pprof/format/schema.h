// The field numbers of profile.proto, for the writer and the reader.
#pragma once

#include <cstdint>

namespace heddle::profiler::schema {

enum class Profile : std::uint32_t {
  sample_type = 1,
  sample,
  mapping,
  location,
  function,
  string_table,
  drop_frames,
  keep_frames,
  time_nanos,
  duration_nanos,
  period_type,
  period,
  comment,
  default_sample_type,
};

enum class ValueType : std::uint32_t { type = 1, unit };
enum class Sample : std::uint32_t { location_id = 1, value, label };
enum class Label : std::uint32_t { key = 1, str, num };
enum class Location : std::uint32_t { id = 1, mapping_id, address, line };
enum class Line : std::uint32_t { function_id = 1, line };
enum class Function : std::uint32_t { id = 1, name, system_name, filename };

enum class Mapping : std::uint32_t {
  id = 1,
  memory_start,
  memory_limit,
  file_offset,
  filename,
  build_id,
  has_functions,
  has_filenames,
  has_line_numbers,
  has_inline_frames,
};

}  // namespace heddle::profiler::schema
