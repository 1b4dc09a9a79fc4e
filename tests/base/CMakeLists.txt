# Two libraries that differ only in a name and a frame's size, so that one loads where the other was.
foreach(name first second)
  add_library(base_test_${name} MODULE library.c)
  target_compile_definitions(base_test_${name} PRIVATE FUNCTION=${name}_function)
  target_compile_options(base_test_${name} PRIVATE -g)
endforeach()

heddle_unit_test(base_test SOURCES cxx_name_test.cc file_replacement_test.cc memory_test.cc
                 process_test.cc text_test.cc
                 LIBRARIES heddle_base)
target_compile_definitions(base_test PRIVATE
  FIRST_LIBRARY="$<TARGET_FILE:base_test_first>" SECOND_LIBRARY="$<TARGET_FILE:base_test_second>")
add_dependencies(base_test base_test_first base_test_second)

# Checked in every build. It uses only locks of its own, so base/ itself need not be.
heddle_unit_test(lock_rank_test SOURCES lock_rank_test.cc LIBRARIES heddle_base)
target_compile_definitions(lock_rank_test PRIVATE HEDDLE_CHECKED)
