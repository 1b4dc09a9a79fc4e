// Facts fixed when Heddle was built. The build generates their definitions.
#pragma once

namespace heddle::cli::build_info {

extern const char* const version;
extern const char* const llvm_major;
extern const char* const llvm_bin_directory;

// ccache and its kind identify a compiler by the driver's own file. Holding the plugin's digest
// makes that file change whenever the plugin does.
extern const char* const plugin_digest;

}  // namespace heddle::cli::build_info
