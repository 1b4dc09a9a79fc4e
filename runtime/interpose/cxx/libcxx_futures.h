#pragma once

namespace heddle::runtime {

// Call it as a thread ends, once libc++'s own key destructor has run.
void drop_states_kept_until_exit();

}  // namespace heddle::runtime
