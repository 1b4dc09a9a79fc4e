// Every way in which a program ends its process.
#include <sys/wait.h>
#include <unistd.h>
#include <atomic>
#include <cstdlib>

#include "base/fatal.h"
#include "runtime/events/process/lifetime.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/process.h"
#include "runtime/interpose/libc/process/exit.h"
#include "runtime/interpose/libc/threads/thread_table.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {
namespace {

constinit std::atomic<int> quick_exit_status = 0;

// Registered first, so it runs after every other handler and destructor. glibc lets a handler call
// exit again, and goes on to flush the streams.
void finish_at_exit(int status, void* /*argument*/) {
  shuffle::point(pc_of(__builtin_return_address(0)));
  const int wanted = final_status(status);
  if (wanted != status) std::exit(wanted);
}

void finish_at_quick_exit() { base::exit_now(final_status(quick_exit_status)); }

}  // namespace

void watch_exit() {
  reinterpret_cast<decltype(&on_exit)>(find_next("on_exit"))(finish_at_exit, nullptr);
  HEDDLE_CHECK(at_quick_exit(finish_at_quick_exit) == 0);
}

int final_status(int status) {
  if (is_borrowing_memory()) return status;
  report_leaked_threads();
  const int visible = WEXITSTATUS(W_EXITCODE(status, 0));
  const int wanted = events::process_exiting(visible);
  return wanted == visible ? status : wanted;
}

HEDDLE_INTERCEPT(void, _exit, int status) { base::exit_now(final_status(status)); }
HEDDLE_INTERCEPT_ALIAS(_Exit, _exit);

HEDDLE_INTERCEPT(void, quick_exit, int status) {
  quick_exit_status = status;
  real::quick_exit(status);
}

}  // namespace heddle::runtime
