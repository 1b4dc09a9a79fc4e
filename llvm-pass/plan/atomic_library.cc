#include "llvm-pass/plan/atomic_library.h"

#include <llvm/ADT/StringSwitch.h>

namespace heddle::pass {
namespace {

constexpr std::uint64_t largest_native_size = 16;

// The functions for any size. Each takes the size, the object, its buffers, and then its orders.
enum class Generic : std::uint8_t { none, load, store, exchange, compare_exchange };

llvm::StringRef callee_name(const llvm::Instruction& instruction) {
  const auto* call = llvm::dyn_cast<llvm::CallInst>(&instruction);
  const llvm::Function* callee = call != nullptr ? call->getCalledFunction() : nullptr;
  return callee != nullptr && callee->isDeclaration() ? callee->getName() : "";
}

Generic generic_operation(const llvm::Instruction& instruction) {
  return llvm::StringSwitch<Generic>(callee_name(instruction))
      .Case("__atomic_load", Generic::load)
      .Case("__atomic_store", Generic::store)
      .Case("__atomic_exchange", Generic::exchange)
      .Case("__atomic_compare_exchange", Generic::compare_exchange)
      .Default(Generic::none);
}

// An order that is unknown, or that the operation cannot have, becomes the strongest.
llvm::AtomicOrdering ordering(const llvm::Value* order, bool reads, bool writes) {
  using enum llvm::AtomicOrderingCABI;
  const auto is = [&](llvm::AtomicOrderingCABI value) {
    const auto* constant = llvm::dyn_cast<llvm::ConstantInt>(order);
    return constant != nullptr && constant->equalsInt(static_cast<std::uint64_t>(value));
  };
  if (is(relaxed)) return llvm::AtomicOrdering::Monotonic;
  if (reads && (is(consume) || is(acquire))) return llvm::AtomicOrdering::Acquire;
  if (writes && is(release)) return llvm::AtomicOrdering::Release;
  if (reads && writes && is(acq_rel)) return llvm::AtomicOrdering::AcquireRelease;
  return llvm::AtomicOrdering::SequentiallyConsistent;
}

// Does the work of one generic call with instructions.
class Expansion {
 public:
  Expansion(llvm::CallInst& call, std::uint64_t size, llvm::Instruction* position)
      : call_(&call), builder_(position), type_(builder_.getIntNTy(size * 8)), alignment_(size) {
    builder_.SetCurrentDebugLocation(call.getDebugLoc());
  }

  // Returns the call's result, or null if it has none.
  llvm::Value* emit() {
    llvm::Value* object = call_->getArgOperand(1);
    switch (generic_operation(*call_)) {
      case Generic::load: {
        llvm::LoadInst* load = builder_.CreateAlignedLoad(type_, object, alignment_);
        load->setAtomic(order(3, true, false));
        write_buffer(2, load);
        return nullptr;
      }
      case Generic::store:
        builder_.CreateAlignedStore(read_buffer(2), object, alignment_)
            ->setAtomic(order(3, false, true));
        return nullptr;
      case Generic::exchange:
        write_buffer(3, builder_.CreateAtomicRMW(llvm::AtomicRMWInst::Xchg, object, read_buffer(2),
                                                 alignment_, order(4, true, true)));
        return nullptr;
      default:
        return compare_exchange(object);
    }
  }

 private:
  llvm::Value* compare_exchange(llvm::Value* object) {
    llvm::Value* expected = read_buffer(2);
    llvm::Value* pair = builder_.CreateAtomicCmpXchg(object, expected, read_buffer(3), alignment_,
                                                     order(4, true, true), order(5, true, false));
    llvm::Value* succeeded = builder_.CreateExtractValue(pair, 1);
    llvm::Value* result = builder_.CreateZExt(succeeded, call_->getType());
    llvm::Value* failed = builder_.CreateNot(succeeded);
    builder_.SetInsertPoint(
        llvm::SplitBlockAndInsertIfThen(failed, builder_.GetInsertPoint(), false));
    write_buffer(2, builder_.CreateExtractValue(pair, 0));
    return result;
  }

  [[nodiscard]] llvm::AtomicOrdering order(unsigned argument, bool reads, bool writes) const {
    return ordering(call_->getArgOperand(argument), reads, writes);
  }

  llvm::Value* read_buffer(unsigned argument) {
    return builder_.CreateAlignedLoad(type_, call_->getArgOperand(argument), llvm::Align());
  }

  void write_buffer(unsigned argument, llvm::Value* value) {
    builder_.CreateAlignedStore(value, call_->getArgOperand(argument), llvm::Align());
  }

  llvm::CallInst* call_;
  Builder builder_;
  llvm::Type* type_;
  llvm::Align alignment_;
};

void expand(llvm::CallInst& call, std::uint64_t size) {
  Builder builder(&call);
  llvm::Value* address = builder.CreatePtrToInt(call.getArgOperand(1), builder.getInt64Ty());
  llvm::Value* is_aligned = builder.CreateIsNull(builder.CreateAnd(address, size - 1));
  llvm::Instruction* aligned = nullptr;
  llvm::Instruction* misaligned = nullptr;
  llvm::SplitBlockAndInsertIfThenElse(is_aligned, call.getIterator(), &aligned, &misaligned);
  if (llvm::Value* result = Expansion(call, size, aligned).emit()) {
    builder.SetInsertPoint(&call);
    llvm::PHINode* merged = builder.CreatePHI(call.getType(), 2);
    call.replaceAllUsesWith(merged);
    merged->addIncoming(result, aligned->getParent());
    merged->addIncoming(&call, misaligned->getParent());
  }
  call.moveBefore(*misaligned->getParent(), misaligned->getIterator());
}

}  // namespace

bool is_native_atomic_size(std::uint64_t size) {
  return llvm::isPowerOf2_64(size) && size <= largest_native_size;
}

llvm::Value* atomic_library_operand(llvm::Instruction& instruction) {
  if (generic_operation(instruction) != Generic::none) return instruction.getOperand(1);
  const llvm::StringRef name = callee_name(instruction);
  std::uint64_t size = 0;
  const bool is_sized = name.starts_with("__atomic_") &&
                        !name.rsplit('_').second.getAsInteger(10, size) &&
                        is_native_atomic_size(size);
  return is_sized ? instruction.getOperand(0) : nullptr;
}

bool expand_atomic_library_calls(llvm::Function& function) {
  llvm::SmallVector<std::pair<llvm::CallInst*, std::uint64_t>> calls;
  for (llvm::Instruction& instruction : llvm::instructions(function)) {
    if (generic_operation(instruction) == Generic::none) continue;
    const auto* size = llvm::dyn_cast<llvm::ConstantInt>(instruction.getOperand(0));
    if (size != nullptr && is_native_atomic_size(size->getZExtValue())) {
      calls.emplace_back(llvm::cast<llvm::CallInst>(&instruction), size->getZExtValue());
    }
  }
  for (const auto [call, size] : calls) expand(*call, size);
  return !calls.empty();
}

}  // namespace heddle::pass
