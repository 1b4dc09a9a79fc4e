// What makes two reports, from any two builds, the same finding.
//
// Baselines hold fingerprints, so one that has been released must go on matching its race.
#pragma once

#include <functional>
#include <string>

#include "cli/test/journal.h"

namespace heddle::cli::test {

struct Identity {
  std::string fingerprint;
  std::string broad_fingerprint;  // Without the callers of generic code. Empty if it has none.
  std::string label;              // The same in words.
  bool is_stable = false;         // Each of the user's lines in it was at hand.
};

// Where a frame's file is in the repository, and the text of its line, which may be empty.
struct FramePlace {
  std::string path;
  std::string source_line;
};

using FindPlace = std::function<FramePlace(const FrameRecord&)>;

// Each stack's `source_line` is that of its key frame, or empty.
Identity identify(const FaultRecord& fault, const FindPlace& find_place);

// The innermost frame of the user's own or, failing that, of a library. Null if there is none.
const FrameRecord* key_frame(const StackRecord& stack);

}  // namespace heddle::cli::test
