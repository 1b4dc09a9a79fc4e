#include <unistd.h>

#include "runtime/interpose/core/process.h"

namespace heddle::runtime {
namespace {

constinit pid_t process_id = 0;

}  // namespace

constinit unsigned fork_depth = 0;

bool note_process() {
  if (process_id != 0) return false;
  process_id = getpid();
  return true;
}

void note_fork() {
  process_id = getpid();
  fork_depth++;
}

bool is_borrowing_memory() { return process_id != 0 && getpid() != process_id; }

}  // namespace heddle::runtime
