# Manual pages and tab completion, left in share/ where the shells and man look for them.

foreach(file ending.roff heddle.bash heddle.fish heddle.zsh)
  string(MAKE_C_IDENTIFIER ${file} variable)
  file(READ ${file} ${variable})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
endforeach()
configure_file(texts.cc.in texts.cc @ONLY)
target_sources(heddle_command PRIVATE completion.cc manual.cc ${CMAKE_CURRENT_BINARY_DIR}/texts.cc)

set(share ${PROJECT_BINARY_DIR}/share)
configure_file(heddle.bash ${share}/bash-completion/completions/heddle COPYONLY)
configure_file(heddle.fish ${share}/fish/vendor_completions.d/heddle.fish COPYONLY)
configure_file(heddle.zsh ${share}/zsh/vendor-completions/_heddle COPYONLY)
configure_file(heddle-cc.1 ${share}/man/man1/heddle-cc.1 COPYONLY)
configure_file(heddle-cc.1 ${share}/man/man1/heddle-c++.1 COPYONLY)

add_custom_command(OUTPUT ${share}/man/man1/heddle.1
  COMMAND heddle_command __manual > ${share}/man/man1/heddle.1
  DEPENDS heddle_command
  VERBATIM)
add_custom_target(heddle_manual ALL DEPENDS ${share}/man/man1/heddle.1)
