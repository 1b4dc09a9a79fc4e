// Where Heddle's parts are. Each function that returns a file throws Error if it is missing.
#pragma once

#include <string>

namespace heddle::cli {

enum class Language { c, cxx };

// These are found relative to the running program, after following symbolic links.
std::string driver_path(Language language);
std::string plugin_path();
std::string race_runtime_path();
std::string race_include_path();
std::string race_exports_path();
std::string race_static_cxx_path();
std::string profile_runtime_path();
std::string preload_path();
std::string cpu_preload_path();
std::string goroutine_file(const std::string& name);

// HEDDLE_CLANG if it is set, and otherwise the Clang that the plugin was built for.
std::string clang_path();

// Throws Error unless `clang` can load the plugin.
void require_matching_clang(const std::string& clang);

}  // namespace heddle::cli
