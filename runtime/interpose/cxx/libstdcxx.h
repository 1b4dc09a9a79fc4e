#pragma once

namespace heddle::runtime {

// libstdc++'s ctype<char> fills its tables from any thread that needs them, always with the same
// values, in inline code. Call this before a second thread starts.
void excuse_ctype_tables();

}  // namespace heddle::runtime
