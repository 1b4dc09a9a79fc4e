// What /proc tells of the processes above this one.
#pragma once

#include <string_view>

#include "base/text.h"

namespace heddle::racert {

// Walks up from the calling process.
class Ancestor {
 public:
  Ancestor();

  // Moves to the parent. False if there is none, or it cannot be seen.
  bool step();

  [[nodiscard]] long pid() const { return pid_; }
  [[nodiscard]] long child_pid() const { return child_pid_; }
  [[nodiscard]] std::string_view name() const { return name_.view(); }

  // Looks among its first descriptors for a file whose path holds `part`. Sets `link` to the
  // descriptor's name in /proc, and `path` to the file's.
  bool find_open_file(std::string_view part, base::Text& link, base::Text& path) const;

 private:
  long pid_;
  long child_pid_ = 0;
  long parent_pid_;
  base::Text name_;
};

// Each word ends with a zero byte.
void append_command_of(base::Text& text, long pid);

}  // namespace heddle::racert
