#include "llvm-pass/plan/unshared_memory.h"

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> omit_locals("heddle-omit-locals", llvm::cl::init(true),
                                llvm::cl::desc("Do not check locals whose address never escapes"));
llvm::cl::opt<bool> omit_constants("heddle-omit-constants", llvm::cl::init(true),
                                   llvm::cl::desc("Do not check constants and virtual tables"));
llvm::cl::opt<bool> omit_counters("heddle-omit-counters", llvm::cl::init(true),
                                  llvm::cl::desc("Do not check profile and coverage counters"));

constexpr unsigned escape_use_limit = 4096;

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

bool is_local(const llvm::Value* object) {
  const auto* argument = llvm::dyn_cast<llvm::Argument>(object);
  return llvm::isa<llvm::AllocaInst>(object) || (argument != nullptr && argument->hasByValAttr());
}

}  // namespace

bool is_vptr_access(const llvm::Instruction& instruction) {
  const llvm::MDNode* tag = instruction.getMetadata(llvm::LLVMContext::MD_tbaa);
  return tag != nullptr && tag->isTBAAVtableAccess();
}

bool is_counter(const llvm::Value* address) {
  return is_counter_object(llvm::getUnderlyingObject(address));
}

bool UnsharedMemory::needs_check(const llvm::Value* address, AccessKind kind) {
  if (address->getType()->getPointerAddressSpace() != 0) return false;
  if (address->getType()->isVectorTy()) return true;
  llvm::SmallVector<const llvm::Value*, 4> objects;
  llvm::getUnderlyingObjects(address, objects);
  return !llvm::all_of(objects, [&](const llvm::Value* object) {
    return is_private(object) || is_counter_object(object) ||
           (omit_constants && kind == AccessKind::read && is_constant(object));
  });
}

bool UnsharedMemory::is_private(const llvm::Value* object) {
  if (!omit_locals || !is_local(object)) return false;
  const auto [entry, is_new] = private_objects_.try_emplace(object);
  if (is_new) entry->second = !may_be_captured(object, escape_use_limit);
  return entry->second;
}

}  // namespace heddle::pass
