#include "llvm-pass/emit/atomics.h"

#include <llvm/Transforms/Utils/LowerAtomic.h>

#include "llvm-pass/emit/runtime.h"
#include "llvm-pass/plan/atomic_library.h"
#include "racert/abi.h"

namespace heddle::pass {
namespace {

std::optional<abi::Update> native_update(llvm::AtomicRMWInst::BinOp operation) {
  switch (operation) {
    case llvm::AtomicRMWInst::Xchg:
      return abi::Update::exchange;
    case llvm::AtomicRMWInst::Add:
      return abi::Update::add;
    case llvm::AtomicRMWInst::Sub:
      return abi::Update::subtract;
    case llvm::AtomicRMWInst::And:
      return abi::Update::bit_and;
    case llvm::AtomicRMWInst::Or:
      return abi::Update::bit_or;
    case llvm::AtomicRMWInst::Xor:
      return abi::Update::bit_xor;
    case llvm::AtomicRMWInst::Nand:
      return abi::Update::bit_nand;
    default:
      return std::nullopt;
  }
}

// abi::Order has the values of the C interface.
llvm::Value* order(Builder& builder, llvm::AtomicOrdering ordering) {
  return builder.getInt32(static_cast<std::uint32_t>(llvm::toCABI(ordering)));
}

// Does the work of one atomic instruction with hooks, which take every value as an integer.
class AtomicEmitter {
 public:
  AtomicEmitter(llvm::Instruction& instruction, const MemoryOperand& operand, const Frame& frame)
      : builder_(site_of(instruction)),
        operand_(operand),
        size_(instruction.getDataLayout().getTypeStoreSize(operand.type)),
        integer_(builder_.getIntNTy(size_ * 8)),
        caller_(frame.caller(builder_, &instruction)) {}

  // Returns what takes the place of the instruction's result.
  llvm::Value* emit(llvm::Instruction& instruction) {
    if (auto* load = llvm::dyn_cast<llvm::LoadInst>(&instruction)) {
      return from_integer(call("load", integer_, {order(builder_, load->getOrdering())}));
    }
    if (auto* store = llvm::dyn_cast<llvm::StoreInst>(&instruction)) {
      return call("store", builder_.getVoidTy(),
                  {to_integer(store->getValueOperand()), order(builder_, store->getOrdering())});
    }
    if (auto* update = llvm::dyn_cast<llvm::AtomicRMWInst>(&instruction))
      return emit_update(*update);
    return emit_compare_exchange(llvm::cast<llvm::AtomicCmpXchgInst>(instruction));
  }

 private:
  llvm::Value* emit_update(llvm::AtomicRMWInst& update) {
    const std::optional<abi::Update> native = native_update(update.getOperation());
    if (!native) return emit_update_loop(update);
    return from_integer(call(
        "update", integer_,
        {to_integer(update.getValOperand()), builder_.getInt32(static_cast<std::uint32_t>(*native)),
         order(builder_, update.getOrdering())}));
  }

  // Only the attempt that succeeds may synchronise.
  llvm::Value* emit_update_loop(llvm::AtomicRMWInst& update) {
    llvm::Value* relaxed = order(builder_, llvm::AtomicOrdering::Monotonic);
    llvm::PHINode* expected = builder_.enter_loop(call("load", integer_, {relaxed}));
    llvm::Value* old = from_integer(expected);
    llvm::Value* desired = to_integer(
        llvm::buildAtomicRMWValue(update.getOperation(), builder_, old, update.getValOperand()));
    llvm::Value* found = call("compare_exchange", integer_,
                              {expected, desired, order(builder_, update.getOrdering()), relaxed});
    builder_.leave_loop(expected, found, builder_.CreateICmpNE(found, expected));
    return old;
  }

  // A strong exchange is a valid weak one.
  llvm::Value* emit_compare_exchange(llvm::AtomicCmpXchgInst& exchange) {
    llvm::Value* expected = to_integer(exchange.getCompareOperand());
    llvm::Value* found = call("compare_exchange", integer_,
                              {expected, to_integer(exchange.getNewValOperand()),
                               order(builder_, exchange.getSuccessOrdering()),
                               order(builder_, exchange.getFailureOrdering())});
    llvm::Value* pair = builder_.CreateInsertValue(llvm::PoisonValue::get(exchange.getType()),
                                                   from_integer(found), 0);
    return builder_.CreateInsertValue(pair, builder_.CreateICmpEQ(found, expected), 1);
  }

  llvm::Value* call(const char* operation, llvm::Type* result,
                    llvm::ArrayRef<llvm::Value*> operands) {
    llvm::SmallVector<llvm::Value*> arguments{operand_.address};
    llvm::append_range(arguments, operands);
    arguments.push_back(caller_);
    return call_hook(builder_, llvm::Twine("__heddle_atomic_") + operation + llvm::Twine(size_),
                     result, arguments);
  }

  llvm::Value* to_integer(llvm::Value* value) {
    return builder_.CreateBitOrPointerCast(value, integer_);
  }

  llvm::Value* from_integer(llvm::Value* value) {
    return builder_.CreateBitOrPointerCast(value, operand_.type);
  }

  SiteBuilder builder_;
  MemoryOperand operand_;
  std::uint64_t size_;
  llvm::Type* integer_;
  llvm::Value* caller_;
};

void replace_atomic(llvm::Instruction& instruction, const Frame& frame) {
  if (const std::optional<MemoryOperand> operand = memory_operand(instruction)) {
    instruction.replaceAllUsesWith(AtomicEmitter(instruction, *operand, frame).emit(instruction));
  } else {
    SiteBuilder builder(site_of(instruction));
    call_hook(builder, "__heddle_atomic_fence", builder.getVoidTy(),
              {order(builder, llvm::cast<llvm::FenceInst>(instruction).getOrdering())});
  }
  instruction.eraseFromParent();
}

// An operation that libatomic performs counts as a release and an acquire whatever its order. That
// may hide a race but never invents one, even where fences supply the order.
void surround_opaque_atomic(llvm::Instruction& instruction) {
  const std::optional<MemoryOperand> operand = memory_operand(instruction);
  llvm::Value* object = operand ? operand->address : atomic_library_operand(instruction);
  const auto* call = llvm::dyn_cast<llvm::CallInst>(&instruction);
  const llvm::StringRef callee = call != nullptr ? call->getCalledFunction()->getName() : "";
  SiteBuilder builder(site_of(instruction));
  if (!llvm::isa<llvm::LoadInst>(instruction) && !callee.starts_with("__atomic_load")) {
    call_hook(builder, "__tsan_release", builder.getVoidTy(), {object});
  }
  if (!llvm::isa<llvm::StoreInst>(instruction) && !callee.starts_with("__atomic_store")) {
    builder.move_to(instruction.getNextNode());
    call_hook(builder, "__tsan_acquire", builder.getVoidTy(), {object});
  }
}

}  // namespace

void emit_atomics(const Plan& plan, const Frame& frame) {
  for (llvm::Instruction* instruction : plan.opaque_atomics) surround_opaque_atomic(*instruction);
  for (llvm::Instruction* instruction : plan.atomics) replace_atomic(*instruction, frame);
}

}  // namespace heddle::pass
