// Another program that answers each line of its input with a line of output, run so that our own
// program cannot notice it. It follows the arena's rules, for one thread at a time.
//
// exec makes a process an ordinary child, which raises SIGCHLD and which wait() finds. So our child
// is a keeper that never calls exec and has no exit signal, and the coprocess is the keeper's
// child. The keeper shares our memory, which makes it cheap to start however large we are, and
// touches only its own pages of it. It ends the coprocess when our end of their socket closes,
// which exit, exec and a crash all bring about.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/file.h"
#include "base/text.h"

namespace heddle::base {

class Coprocess {
 public:
  enum class Outcome : std::uint8_t { answered, ended, timed_out };

  // `arguments` begins with the program's path. Both arrays end with null. The coprocess gets none
  // of our descriptors, and its standard error is discarded.
  Error start(const char* const* arguments, const char* const* environment);

  // False also if the program has closed or replaced our descriptor, and in the child of a fork.
  [[nodiscard]] bool is_running() const;

  // `question` ends with a newline. Stops the coprocess unless it answers.
  Outcome ask(std::string_view question, int time_limit_ms, Text& answer);

  // In the child of a fork, this lets go of the parent's coprocess without harming it.
  void stop();

 private:
  [[nodiscard]] bool owns_socket() const;
  Outcome exchange(std::string_view question, int time_limit_ms, Text& answer) const;

  long owner_ = 0;  // The process that called start(); 0 when stopped.
  long keeper_ = 0;
  void* keeper_pages_ = nullptr;
  int socket_ = -1;
  std::optional<FileStatus> socket_status_;
};

}  // namespace heddle::base
