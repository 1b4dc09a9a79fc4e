#include "racert/clocks/limits.h"

#include <atomic>

#include "base/fatal.h"

namespace heddle::racert {
namespace {

constinit std::atomic<bool> said = false;

}  // namespace

bool is_coverage_reduced() { return said; }

void reduce_coverage(const char* cause) {
  if (!said.exchange(true)) base::warn("coverage was reduced, so races may be missed: ", cause);
}

}  // namespace heddle::racert
