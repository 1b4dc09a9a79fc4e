// The inline test that spares most accesses a call.
#pragma once

#include <cstdint>

#include "llvm-pass/emit/runtime.h"
#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// Whether there are hooks and entries in the table of needs for this size.
bool is_scalar_size(std::uint64_t size);

class ShadowTest {
 public:
  static constexpr std::uint64_t largest_size = 64;

  explicit ShadowTest(ThreadBlock& thread) : thread_(&thread) {}

  // Moves `builder` to a cold block that runs unless the shadow shows that the running task has
  // made such an access since its last release. It may run even then.
  void enter_miss(SiteBuilder& builder, const Access& access);

  // Tests share the shadow addresses that they compute. Call this before a test that the earlier
  // ones do not dominate, or where holding their registers would cost too much.
  void forget_addresses() { shadow_bases_.clear(); }

 private:
  llvm::Value* test_at_offset(Builder& builder, const Access& access, unsigned offset);
  llvm::Value* test_in_one_granule(Builder& builder, const Access& access);
  llvm::Value* test_in_two_granules(Builder& builder, const Access& access);
  llvm::Value* test_whole_granules(Builder& builder, const Access& access);
  llvm::Value* constant_need(Builder& builder, AccessKind kind, std::uint64_t size,
                             unsigned offset);
  llvm::Value* table_need(Builder& builder, AccessKind kind, std::uint64_t size,
                          llvm::Value* offset);
  llvm::Value* shadow_of(Builder& builder, llvm::Value* address);
  llvm::Value* load_key(Builder& builder);

  ThreadBlock* thread_;
  llvm::DenseMap<llvm::Value*, llvm::Value*> shadow_bases_;
};

}  // namespace heddle::pass
