// Names for addresses, from llvm-symbolizer. It follows the arena's rules, for one thread at a
// time. Results are cached and never freed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "base/coprocess.h"
#include "base/hash_map.h"
#include "base/modules.h"
#include "base/symbol.h"
#include "base/text.h"

namespace heddle::base {

class Symbolizer {
 public:
  struct Settings {
    // A path, or a name to look for in `search_path`. If empty: the llvm-symbolizer of the LLVM
    // that built Heddle, or else one in `search_path`.
    std::string_view program;
    std::string_view search_path;  // As in PATH.
    std::string_view directory;    // Where relative paths begin.
    int time_limit_ms = 60'000;    // For one answer.
  };

  // Without this call, nothing gets a name. The program is started by the first question.
  void enable(const Settings& settings);

  // The functions around the instruction at `offset`: those inlined there, innermost first, and
  // then the one that holds them. Empty if nothing is known.
  std::span<const Symbol> describe_code(const Module& module, std::size_t offset);

  // The global variable around `offset`, or null.
  const Symbol* describe_data(const Module& module, std::size_t offset);

  // Starts the program while the process still may. From now on, a file that is out of the
  // process's reach is taken to be unchanged.
  void start_for_sandbox();

  // Why the symbolizer gives no more answers; empty while it does.
  [[nodiscard]] std::string_view failure() const { return failure_; }

  // Ends the program until the next question. Call it also in the child of a fork.
  void stop();

 private:
  std::span<const Symbol> describe(std::string_view kind, const Module& module, std::size_t offset);
  bool append_current_path(const Module& module, Text& path);
  bool ask(std::string_view question, std::string_view only_file, Text& answer);
  bool start(Coprocess& coprocess, std::string_view only_file);
  template <class... Parts>
  bool fail(const Parts&... cause);

  Settings settings_;
  bool enabled_ = false;
  bool is_sandboxed_ = false;
  std::string_view failure_;
  Coprocess shared_;
  // For one file whose name cannot be quoted in a question, and so goes on the command line.
  Coprocess dedicated_;
  std::uint64_t dedicated_to_ = 0;
  HashMap<FileStatus> files_asked_about_;  // By the hash of the path.
  HashMap<std::span<const Symbol>> answers_;
};

}  // namespace heddle::base
