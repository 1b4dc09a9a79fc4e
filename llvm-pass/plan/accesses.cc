#include "llvm-pass/plan/accesses.h"

#include "llvm-pass/plan/atomic_library.h"
#include "llvm-pass/plan/unshared_memory.h"
#include "llvm-pass/plan/vector_accesses.h"

namespace heddle::pass {
namespace {

// The largest copy or fill that the code generator is sure to expand in place.
constexpr std::uint64_t small_bulk_size = 64;

// An atomic operation that is scoped to one thread is a plain access to the others.
bool is_atomic_between_threads(const llvm::Instruction& instruction) {
  const auto scope = llvm::getAtomicSyncScopeID(&instruction);
  return scope.has_value() && *scope != llvm::SyncScope::SingleThread;
}

class AccessFinder {
 public:
  AccessFinder(llvm::Function& function, const PrivateObjects& private_objects)
      : layout_(function.getDataLayout()),
        checked_(function.hasFnAttribute(llvm::Attribute::SanitizeThread) &&
                 !function.hasFnAttribute("heddle-no-memory-access")),
        sees_atomics_(!function.hasFnAttribute("heddle-no-atomics")),
        unshared_(private_objects) {}

  void visit(llvm::Instruction& instruction) {
    if (instruction.hasMetadata(llvm::LLVMContext::MD_nosanitize)) return;
    if (is_atomic_between_threads(instruction)) {
      if (sees_atomics_) visit_atomic(instruction);
    } else if (atomic_library_operand(instruction) != nullptr) {
      if (sees_atomics_) plan_.opaque_atomics.push_back(&instruction);
    } else if (checked_) {
      visit_plain(instruction);
    }
  }

  Plan take_plan() { return std::move(plan_); }

 private:
  void visit_atomic(llvm::Instruction& instruction) {
    const std::optional<MemoryOperand> operand = memory_operand(instruction);
    if (!operand) {
      plan_.atomics.push_back(&instruction);
      return;
    }
    if (operand->address->getType()->getPointerAddressSpace() != 0) return;
    if (is_counter(operand->address)) return;
    const std::uint64_t size = layout_.getTypeStoreSize(operand->type);
    const bool native = is_native_atomic_size(size) && operand->alignment >= size;
    (native ? plan_.atomics : plan_.opaque_atomics).push_back(&instruction);
  }

  void visit_plain(llvm::Instruction& instruction) {
    if (const std::optional<MemoryOperand> operand = memory_operand(instruction)) {
      visit_operand(instruction, *operand);
    } else if (auto* bulk = llvm::dyn_cast<llvm::MemIntrinsic>(&instruction)) {
      visit_bulk(*bulk);
    } else if (auto* intrinsic = llvm::dyn_cast<llvm::IntrinsicInst>(&instruction)) {
      add_vector_intrinsic(*intrinsic, unshared_, plan_);
    } else if (auto* call = llvm::dyn_cast<llvm::CallBase>(&instruction)) {
      visit_arguments(*call);
    }
  }

  void visit_operand(llvm::Instruction& instruction, const MemoryOperand& operand) {
    auto* load = llvm::dyn_cast<llvm::LoadInst>(&instruction);
    auto* store = llvm::dyn_cast<llvm::StoreInst>(&instruction);
    const AccessKind kind = load != nullptr ? AccessKind::read : AccessKind::write;
    if (!unshared_.needs_check(operand.address, kind)) return;
    const Access whole = make_access(site_of(instruction), kind, operand.address,
                                     layout_.getTypeStoreSize(operand.type), operand.alignment);
    if (load != nullptr && operand.type->isVectorTy()) {
      add_vector_load(*load, whole, plan_);
    } else if (store != nullptr && is_vptr_access(*store)) {
      add_vptr_store(*store, whole);
    } else if (instruction.isVolatile() && !operand.type->isAggregateType()) {
      plan_.volatiles.push_back(whole);
    } else {
      add_fields(whole, operand.type);
    }
  }

  // Leaves out the padding of a structure, in which another object may live.
  void add_fields(const Access& whole, llvm::Type* type) {
    llvm::SmallVector<std::pair<std::uint64_t, llvm::Type*>> pending{{0, type}};
    while (!pending.empty()) {
      const auto [start, part] = pending.pop_back_val();
      if (auto* structure = llvm::dyn_cast<llvm::StructType>(part)) {
        const auto offsets = layout_.getStructLayout(structure)->getMemberOffsets();
        for (const unsigned index : llvm::reverse(llvm::seq(structure->getNumElements()))) {
          pending.emplace_back(start + offsets[index], structure->getElementType(index));
        }
      } else if (const std::uint64_t size = layout_.getTypeStoreSize(part); size != 0) {
        plan_.accesses.push_back(part_of(whole, start, size));
      }
    }
  }

  // The vectoriser may have joined the stores of neighbouring bases.
  void add_vptr_store(llvm::StoreInst& store, const Access& whole) {
    Builder builder(&store);
    const std::uint64_t size = layout_.getPointerSize();
    for (std::uint64_t lane = 0; lane < whole.size / size; ++lane) {
      llvm::Value* value = store.getValueOperand();
      if (value->getType()->isVectorTy()) value = builder.CreateExtractElement(value, lane);
      plan_.vptr_stores.push_back(
          {.access = part_of(whole, lane * size, size),
           .value = builder.CreateBitOrPointerCast(value, builder.getPtrTy())});
    }
  }

  void visit_bulk(llvm::MemIntrinsic& bulk) {
    auto* copy = llvm::dyn_cast<llvm::MemTransferInst>(&bulk);
    const bool reads =
        copy != nullptr && unshared_.needs_check(copy->getRawSource(), AccessKind::read);
    const bool writes = unshared_.needs_check(bulk.getRawDest(), AccessKind::write);
    if (!reads && !writes) return;
    if (is_library_call(bulk)) {
      plan_.bulk_operations.push_back(&bulk);
      return;
    }
    if (reads) add_bulk_side(bulk, AccessKind::read, copy->getRawSource(), copy->getSourceAlign());
    if (writes) add_bulk_side(bulk, AccessKind::write, bulk.getRawDest(), bulk.getDestAlign());
  }

  static bool is_library_call(const llvm::MemIntrinsic& bulk) {
    const auto* size = llvm::dyn_cast<llvm::ConstantInt>(bulk.getLength());
    const auto* copy = llvm::dyn_cast<llvm::MemTransferInst>(&bulk);
    const llvm::Intrinsic::ID id = bulk.getIntrinsicID();
    return (size == nullptr || size->getZExtValue() > small_bulk_size) &&
           id != llvm::Intrinsic::memcpy_inline && id != llvm::Intrinsic::memset_inline &&
           bulk.getDestAddressSpace() == 0 &&
           (copy == nullptr || copy->getSourceAddressSpace() == 0);
  }

  void add_bulk_side(llvm::MemIntrinsic& bulk, AccessKind kind, llvm::Value* address,
                     llvm::MaybeAlign alignment) {
    const auto* size = llvm::dyn_cast<llvm::ConstantInt>(bulk.getLength());
    if (size == nullptr) {
      plan_.ranges.push_back(
          {.site = site_of(bulk), .kind = kind, .address = address, .size = bulk.getLength()});
    } else if (!size->isZero()) {
      plan_.accesses.push_back(
          make_access(site_of(bulk), kind, address, size->getZExtValue(), alignment.valueOrOne()));
    }
  }

  // A call copies each argument that it passes by value.
  void visit_arguments(llvm::CallBase& call) {
    for (const unsigned index : llvm::seq(call.arg_size())) {
      llvm::Value* address = call.getArgOperand(index);
      if (!call.isByValArgument(index) || !unshared_.needs_check(address, AccessKind::read)) {
        continue;
      }
      const std::uint64_t size = layout_.getTypeStoreSize(call.getParamByValType(index));
      if (size == 0) continue;
      plan_.accesses.push_back(make_access(site_of(call), AccessKind::read, address, size,
                                           call.getParamAlign(index).valueOrOne()));
    }
  }

  const llvm::DataLayout& layout_;
  bool checked_;
  bool sees_atomics_;
  UnsharedMemory unshared_;
  Plan plan_;
};

}  // namespace

Plan find_accesses(llvm::Function& function, const PrivateObjects& private_objects) {
  AccessFinder finder(function, private_objects);
  for (llvm::Instruction& instruction : llvm::instructions(function)) finder.visit(instruction);
  return finder.take_plan();
}

}  // namespace heddle::pass
