# Run at build time: writes OUTPUT, the definitions for build_info.h.

file(SHA256 ${PLUGIN} digest)
file(WRITE ${OUTPUT} "#include \"cli/build_info.h\"

namespace heddle::cli::build_info {
const char* const version = \"${VERSION}\";
const char* const llvm_major = \"${LLVM_MAJOR}\";
const char* const llvm_bin_directory = R\"(${LLVM_BIN})\";
[[gnu::retain]] const char* const plugin_digest = \"${digest}\";
}
")
