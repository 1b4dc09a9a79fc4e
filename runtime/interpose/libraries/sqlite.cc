// SQLite locks through pthreads. Its one fence is for the index of a write-ahead log, which other
// processes map too. It takes a mutex at the same place, so the fence adds no order between
// threads.
#include <array>
#include <string_view>

#include "runtime/interpose/core/model.h"

namespace heddle::runtime {

constexpr auto sonames = std::to_array<std::string_view>({"libsqlite3.so"});

HEDDLE_MODEL(.libraries = sonames);

}  // namespace heddle::runtime
