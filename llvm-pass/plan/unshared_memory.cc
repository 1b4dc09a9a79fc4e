#include "llvm-pass/plan/unshared_memory.h"

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> omit_constants("heddle-omit-constants", llvm::cl::init(true),
                                   llvm::cl::desc("Do not check constants and virtual tables"));
llvm::cl::opt<bool> omit_counters("heddle-omit-counters", llvm::cl::init(true),
                                  llvm::cl::desc("Do not check profile and coverage counters"));

bool is_constant(const llvm::Value* object) {
  if (const auto* global = llvm::dyn_cast<llvm::GlobalVariable>(object)) {
    return global->isConstant();
  }
  const auto* load = llvm::dyn_cast<llvm::LoadInst>(object);
  return load != nullptr && is_vptr_access(*load);
}

bool is_counter_object(const llvm::Value* object) {
  if (!omit_counters || !llvm::isa<llvm::GlobalVariable>(object)) return false;
  const llvm::StringRef name = object->getName();
  return name.starts_with("__profc_") || name.starts_with("__profbm_") ||
         name.starts_with("__llvm_gcov") || name.starts_with("__sancov_");
}

}  // namespace

bool is_vptr_access(const llvm::Instruction& instruction) {
  const llvm::MDNode* tag = instruction.getMetadata(llvm::LLVMContext::MD_tbaa);
  return tag != nullptr && tag->isTBAAVtableAccess();
}

bool is_counter(const llvm::Value* address) {
  return is_counter_object(llvm::getUnderlyingObject(address));
}

bool UnsharedMemory::needs_check(const llvm::Value* address, AccessKind kind) const {
  if (address->getType()->getPointerAddressSpace() != 0) return false;
  if (address->getType()->isVectorTy()) return true;
  llvm::SmallVector<const llvm::Value*, 4> objects;
  llvm::getUnderlyingObjects(address, objects);
  return !llvm::all_of(objects, [&](const llvm::Value* object) {
    return private_objects_.contains(object) || is_counter_object(object) ||
           (omit_constants && kind == AccessKind::read && is_constant(object));
  });
}

}  // namespace heddle::pass
