#include "racert/report/source_line.h"

#include "base/path.h"
#include "base/strings.h"
#include "base/text_file.h"

namespace heddle::racert {

SourceLine read_source_line(const Frame& frame, std::string_view directory) {
  if (frame.symbol.line == 0) return {};
  base::Text path;
  base::append_path(path, directory, frame.symbol.file);
  // Reading a pipe or a device, such as /dev/stdin, could hang or take the program's input.
  const base::FileStatus source = base::status_of(path.view()).value_or(base::FileStatus{});
  base::Text contents;
  if (!source.regular || read_text_file(path.view(), contents) != base::Error::none) return {};
  std::string_view rest = contents.view();
  for (std::uint32_t line = 1; line < frame.symbol.line && !rest.empty(); line++) {
    base::take_field(rest, '\n');
  }
  const bool dated = frame.module != nullptr && frame.module->file.has_value();
  return {.text = base::keep(base::take_field(rest, '\n')),
          .edited_since_build = dated && source.modified_ns > frame.module->file->modified_ns};
}

}  // namespace heddle::racert
