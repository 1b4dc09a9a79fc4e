# The build directory has the layout of an installation, so installing is copying. Every part finds
# the others by a relative path, which is why the names of the directories cannot be chosen.

include(CMakePackageConfigHelpers)

set(templates ${CMAKE_CURRENT_LIST_DIR}/package)
set(package ${PROJECT_BINARY_DIR}/lib/cmake/Heddle)
configure_file(${templates}/HeddleConfig.cmake.in ${package}/HeddleConfig.cmake @ONLY)
configure_file(${templates}/HeddleRace.cmake ${package} COPYONLY)
configure_file(${templates}/HeddleTargets.cmake ${package} COPYONLY)
write_basic_package_version_file(${package}/HeddleConfigVersion.cmake
  COMPATIBILITY SameMajorVersion)
configure_file(${templates}/pprof.exports ${HEDDLE_LIB_DIR} COPYONLY)
foreach(module heddle heddle-pprof heddle-race)
  configure_file(${templates}/${module}.pc.in lib/pkgconfig/${module}.pc @ONLY)
endforeach()

install(TARGETS heddle_cc heddle_cxx heddle_command DESTINATION bin)
install(DIRECTORY ${PROJECT_BINARY_DIR}/lib ${PROJECT_BINARY_DIR}/share DESTINATION .)

# The drivers cannot name PREFIX/include: as -isystem, /usr/include would break #include_next.
set(headers ${PROJECT_BINARY_DIR}/include/heddle)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include)
file(CREATE_LINK ../lib/heddle/include/heddle ${headers} SYMBOLIC)
install(FILES ${headers} DESTINATION include)

set(manual share/doc/heddle)
install(FILES README.md CONTRIBUTING.md LICENSE DESTINATION ${manual})
install(DIRECTORY docs examples DESTINATION ${manual})
