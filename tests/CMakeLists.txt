find_package(GTest REQUIRED)
include(GoogleTest)
include(programs/ProgramTest.cmake)

# heddle_unit_test(NAME SOURCES file... LIBRARIES target...): one process for each test case.
function(heddle_unit_test name)
  cmake_parse_arguments(arg "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} GTest::gmock GTest::gtest_main)
  gtest_discover_tests(${name} TEST_PREFIX ${name}. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES TIMEOUT 300)
endfunction()

# Not from pkg-config, so that the tests can be configured before GLib and Qt are installed.
set(HEDDLE_GLIB_FLAGS
    -isystem/usr/include/glib-2.0 -isystem/usr/lib/glib-2.0/include -isystem/usr/lib64/glib-2.0/include
    -isystem/usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/glib-2.0/include
    CACHE STRING "What the tests need to include <glib.h>")
set(qt_headers /usr/include/${CMAKE_LIBRARY_ARCHITECTURE}/qt6)
set(HEDDLE_QT_FLAGS -fPIC -isystem${qt_headers} -isystem${qt_headers}/QtCore
    CACHE STRING "What the tests need to include Qt Core")
set(HEDDLE_QT_MOC /usr/lib/qt6/libexec/moc CACHE FILEPATH "Qt's meta-object compiler")

# `scripts/test --checked` leaves out the tests with the label "tools": those of the commands, of
# installing and of the manual.
add_subdirectory(base)
add_subdirectory(racert)
add_subdirectory(racert/faults)
add_subdirectory(racert/report)
add_subdirectory(llvm-pass)
add_subdirectory(runtime)
add_subdirectory(pprof)
add_subdirectory(trace)
add_subdirectory(cli)
add_subdirectory(install)
add_subdirectory(bench)
add_subdirectory(docs)
add_subdirectory(layering)
