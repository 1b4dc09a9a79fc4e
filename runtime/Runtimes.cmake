# How a runtime is put together. Its parts are compiled once, to LLVM bitcode. Each runtime joins
# those that it needs and optimises them as a whole. That is when the questions of
# events/observers.h get their answers, and the code for a missing observer goes.

execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-prog-name=llvm-link
                OUTPUT_VARIABLE beside_clang OUTPUT_STRIP_TRAILING_WHITESPACE)
find_program(HEDDLE_LLVM_LINK NAMES ${beside_clang} llvm-link HINTS ${HEDDLE_LLVM_BIN} REQUIRED)

function(heddle_runtime_part name)
  heddle_embedded_library(${name} ${ARGN})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/runtime/include)
  # Some runtimes are shared libraries. In an executable, the linker makes the model local-exec.
  target_compile_options(${name} PRIVATE -flto -ftls-model=initial-exec)
endfunction()

# heddle_optimise_together(OBJECT PART...)
function(heddle_optimise_together object)
  list(TRANSFORM ARGN REPLACE ".+" "$<TARGET_OBJECTS:\\0>" OUTPUT_VARIABLE bitcode)
  add_custom_command(OUTPUT ${object}
    COMMAND ${HEDDLE_LLVM_LINK} ${bitcode} -o ${object}.bc
    COMMAND ${CMAKE_CXX_COMPILER} -O2 -fPIC -ffunction-sections
            -c ${object}.bc -o ${object}
    BYPRODUCTS ${object}.bc
    DEPENDS ${ARGN} ${bitcode}
    COMMAND_EXPAND_LISTS VERBATIM)
endfunction()

# heddle_runtime(TARGET STEM PARTS part... [OBJECTS library...]): a runtime that has interceptors,
# as STEM.o, with its interface in STEM.exports. OBJECTS are linked as they are.
function(heddle_runtime target stem)
  cmake_parse_arguments(arg "" "" "PARTS;OBJECTS" ${ARGN})
  set(optimised ${CMAKE_CURRENT_BINARY_DIR}/${target}.optimised.o)
  heddle_optimise_together(${optimised}
    heddle_process_events heddle_common_interceptors ${arg_PARTS})
  set(libraries heddle_base heddle_profiler heddle_tracer ${arg_OBJECTS})
  list(TRANSFORM libraries REPLACE ".+" "$<TARGET_OBJECTS:\\0>" OUTPUT_VARIABLE objects)
  add_custom_command(OUTPUT ${stem}.o ${stem}.exports
    COMMAND ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/link-runtime ${HEDDLE_LD} ${HEDDLE_NM}
            ${HEDDLE_OBJCOPY} ${stem}.o ${stem}.exports ${objects} ${optimised} ${HEDDLE_ZLIB}
            ${HEDDLE_HTTP_PARSER}
    DEPENDS ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/link-runtime ${libraries} ${objects} ${optimised}
    COMMAND_EXPAND_LISTS VERBATIM)
  add_custom_target(${target} ALL DEPENDS ${stem}.o ${stem}.exports)
endfunction()
