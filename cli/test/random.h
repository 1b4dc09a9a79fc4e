#pragma once

#include <sys/random.h>

#include <cstdint>

#include "cli/error.h"

namespace heddle::cli::test {

inline std::uint64_t random_number() {
  std::uint64_t number = 0;
  if (getrandom(&number, sizeof number, 0) != sizeof number) {
    throw Error("the kernel gives no random numbers", "Allow the getrandom system call");
  }
  return number;
}

}  // namespace heddle::cli::test
