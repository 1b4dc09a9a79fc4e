#pragma once

namespace heddle::runtime {

// Registers the fork handlers, unless that is done.
void watch_forks();

}  // namespace heddle::runtime
