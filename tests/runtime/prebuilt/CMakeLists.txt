# Libraries without instrumentation, as a distribution would ship them.
function(heddle_prebuilt_library name source)
  add_library(${name} SHARED libraries/${source})
  target_compile_options(${name} PRIVATE -O2 -fno-builtin)
  set_target_properties(${name} PROPERTIES C_VISIBILITY_PRESET default CXX_VISIBILITY_PRESET default)
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()

heddle_prebuilt_library(mailbox mailbox.c)
heddle_prebuilt_library(postman postman.c mailbox)
heddle_prebuilt_library(beacon beacon.c)
heddle_prebuilt_library(copier copier.c)
heddle_prebuilt_library(broker broker.cc)
heddle_prebuilt_library(late_broker broker.cc)

set(here -L. -Wl,-rpath,${CMAKE_CURRENT_BINARY_DIR})
set(c_libraries LINK_FLAGS ${here} -lmailbox -lpostman -lbeacon -lcopier
                DEPENDS mailbox postman beacon copier)
heddle_program_test(opaque opaque.c ${c_libraries})
heddle_program_test(opaque_no_pie opaque.c FLAGS -O0 -fno-pic -no-pie -Wno-unused-command-line-argument
                    ${c_libraries} CASES "hand_over$|callback|pointer")
heddle_program_test(opaque_lto opaque.c FLAGS -O2 -flto -fuse-ld=lld -fno-plt
                    -Wno-unused-command-line-argument ${c_libraries} CASES "hand_over$|callback")
heddle_program_test(library_accesses accesses.c ${c_libraries})
heddle_program_test(opaque_cxx opaque.cc LINK_FLAGS ${here} -lbroker DEPENDS broker)
heddle_program_test(opaque_late late.cc LINK_FLAGS ${here} DEPENDS late_broker)
heddle_program_test(distribution distribution.c LINK_FLAGS -lcrypto -lsqlite3 -lz -lzmq)

heddle_unit_test(instructions
  SOURCES instructions_test.cc
          ${PROJECT_SOURCE_DIR}/runtime/interpose/prebuilt/x86_64/instructions.cc)
