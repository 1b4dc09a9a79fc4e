// What makes two reports, from any two builds, the same finding.
//
// Baselines hold fingerprints, so nothing that goes into one may ever change.
#pragma once

#include <string>

#include "cli/test/journal.h"

namespace heddle::cli::test {

struct Identity {
  std::string fingerprint;
  std::string label;       // The same in words.
  bool is_stable = false;  // Each of the user's lines in it was at hand.
};

// Each stack's `source_line` is that of its key frame, or empty.
Identity identify(const FaultRecord& fault);

// The innermost frame of the user's own or, failing that, of a library. Null if there is none.
const FrameRecord* key_frame(const StackRecord& stack);

}  // namespace heddle::cli::test
