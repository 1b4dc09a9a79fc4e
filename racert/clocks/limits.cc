#include "racert/clocks/limits.h"

#include <atomic>

#include "base/fatal.h"

namespace heddle::racert {

void reduce_coverage(const char* cause) {
  static constinit std::atomic<bool> said = false;
  if (!said.exchange(true)) base::warn("coverage was reduced, so races may be missed: ", cause);
}

}  // namespace heddle::racert
