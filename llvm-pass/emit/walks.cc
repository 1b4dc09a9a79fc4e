// Every store is volatile, so that a signal handler finds a Walk complete once it is linked.
#include "llvm-pass/emit/walks.h"

#include <array>
#include <bit>
#include <cstddef>

#include "llvm-pass/target.h"
#include "racert/abi.h"

namespace heddle::pass {

void emit_walk(const PendingWalk& walk, ThreadBlock& thread, const Frame& frame) {
  llvm::BasicBlock& entry = walk.before_loop->getFunction()->getEntryBlock();
  Builder builder(&entry, entry.begin());
  const std::size_t size = sizeof(abi::Walk) + (walk.ranges.size() * sizeof(abi::WalkedRange));
  llvm::Value* memory = builder.CreateAlloca(llvm::ArrayType::get(builder.getInt64Ty(), size / 8));
  const auto field = [&](std::size_t offset) {
    return builder.CreatePtrAdd(memory, builder.getInt64(offset));
  };
  const auto store = [&](std::size_t offset, llvm::Value* value) {
    builder.CreateStore(value, field(offset), /*isVolatile=*/true);
  };
  const auto innermost = [&] { return thread.field(builder, offsetof(abi::ThreadState, walk)); };

  builder.SetInsertPoint(walk.before_loop);
  store(offsetof(abi::Walk, outer), builder.CreateLoad(builder.getPtrTy(), innermost(), true));
  store(offsetof(abi::Walk, caller), frame.caller(builder, walk.before_loop));
  store(offsetof(abi::Walk, range_count), builder.getInt64(walk.ranges.size()));
  store(offsetof(abi::Walk, completed), builder.getInt64(0));
  std::size_t offset = sizeof(abi::Walk);
  for (const PendingWalk::Range& range : walk.ranges) {
    abi::WalkedRange shape{};
    shape.step = static_cast<std::int32_t>(range.step);
    shape.size = range.size;
    shape.writes = range.kind == AccessKind::write ? 1 : 0;
    builder.SetCurrentDebugLocation(range.location);
    store(offset + offsetof(abi::WalkedRange, pc), target::next_instruction(builder));
    store(offset + offsetof(abi::WalkedRange, first), range.first);
    store(offset + offsetof(abi::WalkedRange, step),
          builder.getInt64(std::bit_cast<std::array<std::uint64_t, 3>>(shape).back()));
    offset += sizeof(abi::WalkedRange);
  }
  builder.CreateStore(memory, innermost(), /*isVolatile=*/true);

  for (llvm::Instruction* count : walk.counts) {
    builder.SetInsertPoint(llvm::isa<llvm::PHINode>(count)
                               ? count->getParent()->getFirstInsertionPt()
                               : std::next(count->getIterator()));
    store(offsetof(abi::Walk, completed), count);
  }

  for (llvm::Instruction* exit : walk.exits) {
    builder.SetInsertPoint(exit);
    builder.CreateStore(
        builder.CreateLoad(builder.getPtrTy(), field(offsetof(abi::Walk, outer)), true),
        innermost(), /*isVolatile=*/true);
  }
}

}  // namespace heddle::pass
