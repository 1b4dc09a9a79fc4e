// What one function must tell a race detector. A plan says nothing of how: emit/ decides that.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/private_objects.h"

namespace heddle::pass {

enum class AccessKind : std::uint8_t { read, write };

struct Site {
  llvm::Instruction* position;  // The check goes just before this.
  llvm::DebugLoc location;      // What a report names.
};

// The site of the accesses that `instruction` makes.
Site site_of(llvm::Instruction& instruction);

bool has_line(const llvm::DILocation* location);

// Whether a report shows the same file and line for both, and for each call that they are inlined
// in.
bool is_same_line(const llvm::DILocation* a, const llvm::DILocation* b);

struct MemoryOperand {
  llvm::Value* address;
  llvm::Type* type;
  llvm::Align alignment;
};

// That of a load, a store or an atomic read-modify-write.
std::optional<MemoryOperand> memory_operand(llvm::Instruction& instruction);

// `size` bytes at `base + offset`. Both addresses are in one object.
struct Access {
  Site site;
  AccessKind kind;
  llvm::Value* base;
  std::int64_t offset;
  std::uint64_t size;
  llvm::Align alignment;
  // The likely remainder of the address by the granule size. Only speed may depend on it.
  std::optional<unsigned> granule_offset;
  bool is_merged = false;  // From smaller accesses, so it may well lie in parts of two granules.
};

Access make_access(const Site& site, AccessKind kind, llvm::Value* address, std::uint64_t size,
                   llvm::Align alignment);

// The `size` bytes of `whole` that begin `start` bytes into it.
Access part_of(const Access& whole, std::uint64_t start, std::uint64_t size);

llvm::Value* address_of(const Access& access, Builder& builder);

// A number of bytes that is known only at run time, and may be zero.
struct RangeAccess {
  Site site;
  AccessKind kind;
  llvm::Value* address;
  llvm::Value* size;
};

// The evenly spaced accesses that one line of a loop made, the first at `offset` from the walk's
// origin.
struct Strand {
  llvm::DebugLoc location;
  std::int64_t offset;
  std::uint64_t size;
  std::int64_t per_iteration;
  bool ran_once_more;  // Than the loop has complete iterations.
};

// Strands that all lie in `span`, and so need no checks if that is covered.
struct InterleavedAccess {
  RangeAccess span;
  llvm::Value* origin;
  std::int64_t stride;
  llvm::Value* iterations;
  std::vector<Strand> strands;
};

// What the engine needs in order to check a loop's ranges before the loop has ended.
struct PendingWalk {
  struct Range {
    llvm::DebugLoc location;
    AccessKind kind;
    llvm::Value* first;
    std::int64_t step;
    std::uint64_t size;  // In each iteration.
  };

  llvm::Instruction* before_loop = nullptr;
  // Each of these computes a new number of iterations before the current one.
  std::vector<llvm::Instruction*> counts;
  std::vector<llvm::Instruction*> exits;
  std::vector<Range> ranges;
};

// The lanes of a vector whose bit is set in `mask`.
struct MaskedAccess {
  Site site;
  AccessKind kind;
  llvm::Value* address;  // Of the first lane, or a vector with the address of each.
  llvm::Value* mask;     // A vector of i1.
  std::uint64_t lane_size;
};

// The store of a pointer to a virtual table, which is no write if it changes nothing.
struct VptrStore {
  Access access;
  llvm::Value* value;
};

struct Plan {
  std::vector<Access> accesses;
  std::vector<RangeAccess> ranges;
  std::vector<InterleavedAccess> interleaved;
  std::vector<PendingWalk> walks;
  std::vector<Access> volatiles;  // Each is checked where it is, since it may be meant as a signal.
  std::vector<MaskedAccess> masked;
  std::vector<VptrStore> vptr_stores;
  std::vector<llvm::MemIntrinsic*> bulk_operations;  // Copies and fills that the detector performs.
  std::vector<llvm::Instruction*> atomics;           // Operations and fences that it performs.
  std::vector<llvm::Instruction*> opaque_atomics;    // Those that it cannot perform.
};

// `removed` points into `plan.accesses`.
void remove_accesses(Plan& plan, const llvm::DenseSet<const Access*>& removed);

// May add blocks and address arithmetic to `function`, but leaves its behaviour as it was.
Plan make_plan(llvm::Function& function, const PrivateObjects& private_objects,
               llvm::FunctionAnalysisManager& analyses);

}  // namespace heddle::pass
