// The files beside this one, compiled in by texts.cc.in.
#pragma once

namespace heddle::cli {

extern const char* const bash_script;
extern const char* const fish_script;
extern const char* const zsh_script;
extern const char* const manual_ending;

}  // namespace heddle::cli
