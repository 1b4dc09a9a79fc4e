#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "llvm-pass/llvm.h"

namespace heddle::pass {

// Fields of one size, all of which a loop reads, or all of which it writes, in each iteration. The
// record of the next iteration lies right beside it.
struct Record {
  struct Member {
    llvm::Instruction* access;
    std::size_t field;
  };

  std::uint64_t field_size;
  std::size_t field_count;
  llvm::SmallVector<Member> members;  // Several may read one field. Each has a line.
};

// The records in the loops of `function`. Fails if the vectoriser might interleave any access that
// is not part of one.
std::optional<std::vector<Record>> find_records(llvm::Function& function);

}  // namespace heddle::pass
