// Linked around a workload with --wrap=main, so that neither starting nor writing profiles is
// timed. The process stops itself before the work, so that its parent can start several at once.
#include <csignal>

#include "tests/pprof/programs/truth.h"

extern "C" int __real_main();

extern "C" int __wrap_main() {
  std::raise(SIGSTOP);
  const std::int64_t start = now(CLOCK_PROCESS_CPUTIME_ID);
  const int status = __real_main();
  tell("used", now(CLOCK_PROCESS_CPUTIME_ID) - start);
  return status;
}
