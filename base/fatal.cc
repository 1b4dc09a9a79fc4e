#include "base/fatal.h"

#include <poll.h>

#include <cerrno>

#include "base/system_call.h"

namespace heddle::base {

void write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const long written = system_call(SYS_write, descriptor, bytes.data(), bytes.size());
    if (written > 0) {
      bytes.remove_prefix(written);
    } else if (written == -EAGAIN) {
      pollfd wanted{.fd = descriptor, .events = POLLOUT, .revents = 0};
      system_call(SYS_ppoll, &wanted, 1, nullptr, nullptr, 0);
    } else if (written != -EINTR) {
      return;
    }
  }
}

void exit_now(int status) {
  system_call(SYS_exit_group, status);
  __builtin_trap();
}

void check_failed(const char* condition, const char* file, int line) {
  warn("internal error at ", file, ':', line, ": expected ", condition);
  __builtin_trap();
}

}  // namespace heddle::base
