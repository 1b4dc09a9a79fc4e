// A report as text, in the shape of Go's.
#pragma once

#include "base/text.h"
#include "racert/report/report.h"
#include "racert/report/text_writer.h"

namespace heddle::racert {

void append_report(base::Text& text, const Report& report, TextStyle style);
void append_report(base::Text& text, const FaultReport& report, TextStyle style);

// What follows "SUMMARY: ", without a newline.
void append_summary(base::Text& text, const Report& report, TextStyle style);
void append_summary(base::Text& text, const FaultReport& report, TextStyle style);

}  // namespace heddle::racert
