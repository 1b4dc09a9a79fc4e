execute_process(COMMAND ${HEDDLE_LLVM_CONFIG} --includedir
                OUTPUT_VARIABLE llvm_include_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
if(NOT EXISTS ${llvm_include_dir}/llvm/IR/Module.h)
  message(FATAL_ERROR "LLVM's headers are not in ${llvm_include_dir}. Run scripts/build, or install "
                      "llvm-${HEDDLE_LLVM_MAJOR}-dev.")
endif()

# The plugin links no LLVM library: it uses the one in the compiler that loads it.
add_library(heddle_pass MODULE
  emit/atomics.cc
  emit/checks.cc
  emit/crossings.cc
  emit/frame.cc
  emit/linkage.cc
  emit/runtime.cc
  emit/shadow_test.cc
  emit/walks.cc
  plan/accesses.cc
  plan/atomic_library.cc
  plan/calls.cc
  plan/cursors.cc
  plan/escapes.cc
  plan/fields.cc
  plan/granule_offsets.cc
  plan/inline_libraries.cc
  plan/interleaving.cc
  plan/library_calls.cc
  plan/lines.cc
  plan/loop_exits.cc
  plan/loops.cc
  plan/neighbours.cc
  plan/plan.cc
  plan/private_objects.cc
  plan/records.cc
  plan/redundancy.cc
  plan/speculation.cc
  plan/unshared_memory.cc
  plan/vector_accesses.cc
  plan/walks.cc
  plugin.cc
  race_pass.cc
  x86_64/target.cc)
target_include_directories(heddle_pass SYSTEM PRIVATE ${llvm_include_dir})
target_compile_options(heddle_pass PRIVATE -fno-exceptions -fno-rtti -fvisibility-inlines-hidden)
# LLVM's headers take longer to parse than most files here take to compile. scripts/lint reads each
# file without this, so it hides no missing include.
target_precompile_headers(heddle_pass PRIVATE llvm.h)
set_target_properties(heddle_pass PROPERTIES
  PREFIX "" OUTPUT_NAME heddle-pass LIBRARY_OUTPUT_DIRECTORY ${HEDDLE_LIB_DIR})

add_library(heddle_migration MODULE
  migration/foreign_locks.cc
  migration/plugin.cc
  migration/thread_locals.cc)
target_include_directories(heddle_migration SYSTEM PRIVATE ${llvm_include_dir})
target_compile_options(heddle_migration PRIVATE $<TARGET_PROPERTY:heddle_pass,COMPILE_OPTIONS>)
target_precompile_headers(heddle_migration REUSE_FROM heddle_pass)
set_target_properties(heddle_migration PROPERTIES DEFINE_SYMBOL heddle_pass_EXPORTS
  PREFIX "" OUTPUT_NAME heddle-migration LIBRARY_OUTPUT_DIRECTORY ${HEDDLE_LIB_DIR})
