# The .deb that scripts/package makes.

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_NAME heddle)
set(CPACK_PACKAGE_CONTACT "The Heddle developers")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
"Compiler drivers that build a program which checks itself for data races,
pprof profiles and execution traces of any dynamically linked program, and a
goroutine runtime that all of them understand.")

# The plugin runs inside Clang, and may use whatever the LLVM of its headers has. llvm-N has the
# symbolizer, and libclang-rt-N-dev has <sanitizer/...> and the runtime of -race=tsan.
set(llvm ${HEDDLE_LLVM_MAJOR})
string(REGEX MATCH "^[0-9.]+" release "${heddle_llvm_release}")
set(CPACK_DEBIAN_PACKAGE_DEPENDS
  "clang-${llvm} (>= 1:${release}~), llvm-${llvm}, libclang-rt-${llvm}-dev")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, pkgconf, gdb, golang-go")

# The licences of the libraries that are compiled in travel with the binaries.
install(FILES LICENSE DESTINATION share/doc/heddle RENAME copyright)
foreach(library libcli11-dev libhttp-parser-dev libprotozero-dev nlohmann-json3-dev zlib1g-dev)
  file(REAL_PATH /usr/share/doc/${library}/copyright licence)
  install(FILES ${licence} DESTINATION share/doc/heddle/third-party RENAME ${library} OPTIONAL)
endforeach()

include(CPack)
