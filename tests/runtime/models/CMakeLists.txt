# Each program links the distribution's build of one library.
heddle_program_test(glib glib.c FLAGS ${HEDDLE_GLIB_FLAGS} LINK_FLAGS -Wl,--as-needed -lglib-2.0)
heddle_program_test(glib_bound_early glib.c OBJECT_OF glib LINK_FLAGS -Wl,-z,now,-z,relro -lglib-2.0
                    CASES "mutex")
heddle_program_test(abseil abseil.cc
                    LINK_FLAGS -labsl_synchronization -labsl_time -labsl_spinlock_wait -labsl_base
                               -labsl_raw_logging_internal)
heddle_program_test(boost_context boost_context.cc LINK_FLAGS -lboost_fiber -lboost_context)
heddle_program_test(io_uring io_uring.c LINK_FLAGS -luring)
heddle_program_test(tbb tbb.cc LINK_FLAGS -ltbb -ltbbmalloc)

# What CMake's AUTOMOC passes in a project whose flags have -race.
set(include_path ${HEDDLE_LIB_DIR}/race-include ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
list(TRANSFORM include_path PREPEND -I)
add_custom_command(OUTPUT qt_sender.cc
  COMMAND ${HEDDLE_QT_MOC} ${include_path} ${CMAKE_CURRENT_SOURCE_DIR}/qt_sender.h -o qt_sender.cc
  DEPENDS qt_sender.h VERBATIM)
heddle_program_test(qt qt.cc FLAGS ${HEDDLE_QT_FLAGS} DEPENDS qt_sender.cc
                    LINK_FLAGS -std=c++20 qt_sender.cc -lQt6Concurrent -lQt6Core)

add_custom_command(OUTPUT gomp.o
  COMMAND gcc -fopenmp -fsanitize=thread -O1 -g -I${PROJECT_SOURCE_DIR}
          -c ${CMAKE_CURRENT_SOURCE_DIR}/gomp.c -o gomp.o
  DEPENDS gomp.c VERBATIM)
heddle_program_test(gomp gomp.c OBJECT_OF gomp LINK_FLAGS -l:libgomp.so.1)
add_custom_command(OUTPUT libgomp_library.so
  COMMAND gcc -fopenmp -O1 -fPIC -shared ${CMAKE_CURRENT_SOURCE_DIR}/gomp_library.c
          -o libgomp_library.so
  DEPENDS gomp_library.c VERBATIM)
heddle_program_test(gomp_callbacks gomp_callbacks.c DEPENDS libgomp_library.so
                    LINK_FLAGS ${CMAKE_CURRENT_BINARY_DIR}/libgomp_library.so)
