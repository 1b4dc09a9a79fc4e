#include "truth.h"

extern "C" std::int64_t work_in_plugin(std::int64_t time) { return burn(time); }
