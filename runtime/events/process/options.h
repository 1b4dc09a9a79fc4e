// The options of race checking that concern the interceptors. Use them only if checks_races().
#pragma once

#include "racert/report/checking.h"

namespace heddle::runtime::events {

using racert::checking;

}  // namespace heddle::runtime::events
