// What a race build makes of one loaded library, taken by itself.
#pragma once

#include <link.h>

#include <cstdint>
#include <string_view>

#include "runtime/interpose/core/model.h"

namespace heddle::runtime {

enum class LibraryKind : std::uint8_t {
  checked,   // It was built with -race.
  system,    // The C or C++ library, or Heddle's own. The interceptors describe it.
  modelled,  // A file in libraries/ does.
  quiet,     // It has no means to order tasks but the calls that it makes.
  opaque,
};

struct LibraryNature {
  LibraryKind kind{};
  const Model* model = nullptr;  // If it is modelled.
};

// Its soname, or else the name of its file.
std::string_view name_of(const dl_phdr_info& library);

LibraryNature examine(const dl_phdr_info& library);

}  // namespace heddle::runtime
