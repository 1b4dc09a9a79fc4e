// The thread that watches the others (Go's sysmon). It needs no processor.
#pragma once

namespace heddle::goroutines {

[[noreturn]] void run_monitor();

}  // namespace heddle::goroutines
