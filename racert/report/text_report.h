// A report as text, in the shape of Go's.
#pragma once

#include "base/text.h"
#include "racert/report/fault.h"
#include "racert/report/report.h"
#include "racert/report/text_writer.h"

namespace heddle::racert {

void append_report(base::Text& text, const Report& report, TextStyle style);
void append_report(base::Text& text, const FaultReport& report, TextStyle style);

void append_crash(base::Text& text, const Crash& crash, const Stack& stack, SourceLine source,
                  TextStyle style);

// What a finding is ranked under: its variable or allocation site, or else its kind.
void append_subject(base::Text& text, const Report& report, TextStyle style);
void append_subject(base::Text& text, const FaultReport& report, TextStyle style);

// The same for a race between two volatile accesses, and for those that depend on it.
void append_flag(base::Text& text, const Report& report, TextStyle style);

// What follows "SUMMARY: ", without a newline.
void append_summary(base::Text& text, const Report& report, TextStyle style);
void append_summary(base::Text& text, const FaultReport& report, TextStyle style);

}  // namespace heddle::racert
