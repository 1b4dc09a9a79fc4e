#pragma once

#include <llvm/IR/PassInstrumentation.h>

namespace heddle::pass {

// Lets the vectoriser join the interleaved fields of a loop only where each field can keep its
// line, and records those lines. Call it before the pipeline runs. `callbacks` may be null.
void keep_lines_of_fields(llvm::PassInstrumentationCallbacks* callbacks);

}  // namespace heddle::pass
