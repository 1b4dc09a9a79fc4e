// Finding a stack's frames, and printing them.
#pragma once

#include "base/stack_table.h"
#include "base/text.h"
#include "runtime/goroutines/scheduler/support/cpu.h"

namespace heddle::goroutines {

// Each keeps the innermost frames, and begins below the last signal handler among them.
base::StackId capture_own_stack();
base::StackId capture_stack(const Context& suspended);

// Lends the symbolizer to one thread at a time. Hold one for the functions below.
class [[nodiscard]] Symbols {
 public:
  Symbols();
  Symbols(const Symbols&) = delete;
  Symbols& operator=(const Symbols&) = delete;
  ~Symbols();
};

// Both leave the runtime's own frames out. The second gives only the innermost function.
void append_stack(base::Text& text, base::StackId stack);
void append_call_site(base::Text& text, std::string_view before, Pc pc, std::string_view after);

}  // namespace heddle::goroutines
