// LLVM takes such an address for a constant of the thread, in the optimiser and again in the code
// generator. So each comes from a function that is never inlined, and that seems to read memory
// which only an unknown call can write. Between two such calls, one result still serves.
#include "llvm-pass/migration/migration.h"

namespace heddle::pass {
namespace {

// `source` is a thread-local variable, or a function that is declared const but knows its thread.
llvm::Function* make_locator(llvm::GlobalValue& source) {
  llvm::Module& module = *source.getParent();
  auto* type = source.isThreadLocal() ? llvm::FunctionType::get(source.getType(), false)
                                      : llvm::cast<llvm::Function>(source).getFunctionType();
  llvm::Function* locator = llvm::Function::createWithDefaultAttr(
      type, llvm::GlobalValue::InternalLinkage, 0, "heddle.locate." + source.getName(), &module);
  for (const auto attribute :
       {llvm::Attribute::NoInline, llvm::Attribute::NoUnwind, llvm::Attribute::WillReturn,
        llvm::Attribute::NoSync, llvm::Attribute::NoFree}) {
    locator->addFnAttr(attribute);
  }
  locator->setMemoryEffects(llvm::MemoryEffects::inaccessibleMemOnly(llvm::ModRefInfo::Ref));

  Builder builder(llvm::BasicBlock::Create(module.getContext(), "", locator));
  llvm::Value* address = source.isThreadLocal() ? builder.CreateThreadLocalAddress(&source)
                                                : builder.CreateCall(type, &source);
  // This keeps the optimiser from finding out what the function really does.
  auto* identity = llvm::FunctionType::get(address->getType(), {address->getType()}, false);
  builder.CreateRet(builder.CreateCall(
      llvm::InlineAsm::get(identity, "", "=r,0", /*hasSideEffects=*/true), {address}));
  return locator;
}

bool is_constant_for_thread(const llvm::GlobalValue& value) {
  const auto* function = llvm::dyn_cast<llvm::Function>(&value);
  return function != nullptr && function->isDeclaration() && function->arg_empty() &&
         function->getReturnType()->isIntOrPtrTy() &&
         llvm::is_contained({"__errno_location", "__h_errno_location", "pthread_self"},
                            function->getName());
}

bool yields_address(const llvm::Instruction& user) {
  const auto* call = llvm::dyn_cast<llvm::CallInst>(&user);
  return call != nullptr && call->getIntrinsicID() == llvm::Intrinsic::threadlocal_address;
}

// Clang also reads and writes the guards of thread-local variables without the intrinsic.
bool is_use_to_replace(const llvm::GlobalValue& source, const llvm::Use& use) {
  const auto* user = llvm::dyn_cast<llvm::Instruction>(use.getUser());
  if (user == nullptr) return false;
  if (source.isThreadLocal()) {
    return yields_address(*user) || llvm::isa<llvm::LoadInst, llvm::StoreInst>(user);
  }
  const auto* call = llvm::dyn_cast<llvm::CallInst>(user);
  return call != nullptr && call->isCallee(&use) && call->getCalledFunction() == &source;
}

bool replace_uses(llvm::GlobalValue& source) {
  llvm::SmallVector<llvm::Use*> uses;
  for (llvm::Use& use : source.uses()) {
    if (is_use_to_replace(source, use)) uses.push_back(&use);
  }
  if (uses.empty()) return false;
  llvm::Function* locator = make_locator(source);
  for (llvm::Use* use : uses) {
    auto* user = llvm::cast<llvm::Instruction>(use->getUser());
    llvm::Value* address = Builder(user).CreateCall(locator);
    if (llvm::isa<llvm::CallInst>(user)) {
      user->replaceAllUsesWith(address);
      user->eraseFromParent();
    } else {
      use->set(address);
    }
  }
  return true;
}

}  // namespace

bool reload_thread_locals(llvm::Module& module) {
  llvm::SmallVector<llvm::GlobalValue*> sources;
  for (llvm::GlobalValue& value : module.global_values()) {
    if (value.isThreadLocal() || is_constant_for_thread(value)) sources.push_back(&value);
  }
  bool changed = false;
  for (llvm::GlobalValue* source : sources) changed |= replace_uses(*source);
  return changed;
}

}  // namespace heddle::pass
