// The one kind of failure that the command-line programs show to their user.
#pragma once

#include <stdexcept>
#include <string>

namespace heddle::cli {

class Error : public std::runtime_error {
 public:
  // Both are whole sentences without the final stop; `cause` starts in lower case.
  Error(const std::string& cause, const std::string& remedy)
      : std::runtime_error(cause + ". " + remedy + ".") {}
};

}  // namespace heddle::cli
