// Writing a file so that it appears whole or not at all. Usable in a signal handler and inside
// malloc.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/file.h"
#include "base/text.h"

namespace heddle::base {

// The bytes go to a draft beside the file, which commit() renames. It is a new file, with the
// permissions that the umask gives. A device, a pipe or a symbolic link would be lost by a rename,
// so those are written in place.
class FileReplacement {
 public:
  enum class Draft : std::uint8_t {
    removed,  // Its name is unique, and it is removed unless it is committed.
    kept,     // It is FILE.partial, and stays, so that a crash still leaves something.
  };

  // `flags` are added to those with which the file is opened.
  explicit FileReplacement(std::string_view path, Draft draft = Draft::removed, int flags = 0);
  FileReplacement(const FileReplacement&) = delete;
  FileReplacement& operator=(const FileReplacement&) = delete;
  ~FileReplacement();

  // Why it could not be opened. If there is an error, call nothing else.
  [[nodiscard]] Error error() const { return file_->error(); }

  [[nodiscard]] int descriptor() const { return file_->descriptor(); }
  [[nodiscard]] Error write(std::string_view bytes) const;
  [[nodiscard]] Error commit();

 private:
  [[nodiscard]] int directory() const;

  Draft draft_;
  std::optional<File> file_;
  std::optional<File> directory_;  // Held, since the program may change its own meanwhile.
  Text name_;                      // These two are relative to directory().
  Text draft_name_;                // Empty unless there is a draft.
};

// The same in one step.
Error replace_file(std::string_view path, std::string_view bytes);

}  // namespace heddle::base
