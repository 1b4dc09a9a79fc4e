#pragma once

namespace heddle::runtime {

// The process is about to give up rights.
void before_sandbox();

// Whether this option of prctl does.
bool begins_sandbox(int option);

}  // namespace heddle::runtime
