// The options that change what counts as an access or as an edge, and which crashes are explained.
#pragma once

namespace heddle::racert {

struct Checking {
  bool force_seq_cst_atomics = false;
  bool enable_annotations = true;
  bool ignore_noninstrumented_modules = false;
  bool ignore_interceptors_accesses = false;
  int io_sync = 1;  // Descriptors order nothing at 0, and each of them all others at 2.

  bool handle_segv = true;
  bool handle_sigbus = true;
  bool handle_sigfpe = true;
  bool handle_sigill = true;
  bool handle_sigtrap = false;
  bool handle_abort = true;
  bool use_sigaltstack = true;
};

// Written only by start_reporting(), before the program runs.
inline constinit Checking checking;

}  // namespace heddle::racert
