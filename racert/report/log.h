// Where reports go.
#pragma once

#include <string_view>

#include "racert/report/settings.h"

namespace heddle::racert {

// A log file is open only while it is written. So the program cannot close it, a clean run leaves
// none behind, and the child of a fork gets its own.
class Log {
 public:
  // Ends the process if the log could not be written.
  void configure(const Settings& settings);

  [[nodiscard]] bool is_file() const { return !file_prefix_.empty(); }
  [[nodiscard]] bool takes_color() const;

  // With one system call if the destination allows it, so that other output cannot come between.
  void write(std::string_view text) const;

  void use_descriptor(int descriptor) {
    descriptor_ = descriptor;
    file_prefix_ = {};
  }

  // Needs is_file().
  void set_to_file_name(base::Text& name) const;

 private:
  int descriptor_ = 2;
  std::string_view file_prefix_;  // Absolute. If empty, the log is `descriptor_`.
  std::string_view file_suffix_;
  base::When color_ = base::When::never;
};

}  // namespace heddle::racert
