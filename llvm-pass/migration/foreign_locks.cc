// The hooks are in runtime/goroutines/scheduler/running/binding.cc. They are weak, so a program
// without goroutines pays one test for each.
#include <llvm/ADT/StringSwitch.h>

#include "llvm-pass/migration/migration.h"

namespace heddle::pass {
namespace {

enum class Effect : std::uint8_t { none, takes, takes_if_zero, takes_unless_zero, releases };

Effect effect_of(llvm::StringRef name) {
  if (name.consume_front("pthread_mutex_") || name.consume_front("pthread_rwlock_") ||
      name.consume_front("mtx_")) {
    if (name == "unlock") return Effect::releases;
    return name.ends_with("lock") ? Effect::takes_if_zero : Effect::none;
  }
  if (name.consume_front("_ZNSt3__115recursive_mutex") ||
      name.consume_front("_ZNSt3__121recursive_timed_mutex")) {
    return llvm::StringSwitch<Effect>(name)
        .Case("4lockEv", Effect::takes)
        .Case("8try_lockEv", Effect::takes_unless_zero)
        .Case("6unlockEv", Effect::releases)
        .Default(Effect::none);
  }
  return llvm::StringSwitch<Effect>(name)
      .Case("flockfile", Effect::takes)
      .Case("ftrylockfile", Effect::takes_if_zero)
      .Case("funlockfile", Effect::releases)
      .Case("__cxa_guard_acquire", Effect::takes_unless_zero)
      .Case("__cxa_guard_release", Effect::releases)
      .Case("__cxa_guard_abort", Effect::releases)
      .Default(Effect::none);
}

void call_if_linked(llvm::Instruction* before, llvm::StringRef name,
                    llvm::ArrayRef<llvm::Value*> arguments) {
  Builder builder(before);
  llvm::SmallVector<llvm::Type*> types;
  for (const llvm::Value* argument : arguments) types.push_back(argument->getType());
  llvm::FunctionCallee hook = before->getModule()->getOrInsertFunction(
      name, llvm::FunctionType::get(builder.getVoidTy(), types, false));
  auto* function = llvm::cast<llvm::Function>(hook.getCallee());
  function->setLinkage(llvm::GlobalValue::ExternalWeakLinkage);
  function->setDoesNotThrow();
  llvm::Value* is_linked = builder.CreateIsNotNull(function);
  builder.SetInsertPoint(llvm::SplitBlockAndInsertIfThen(is_linked, before->getIterator(), false));
  builder.CreateCall(hook, arguments);
}

llvm::Instruction* first_after(llvm::CallBase& call) {
  auto* invoke = llvm::dyn_cast<llvm::InvokeInst>(&call);
  if (invoke == nullptr) return call.getNextNode();
  return &*llvm::SplitEdge(invoke->getParent(), invoke->getNormalDest())->getFirstInsertionPt();
}

void report(llvm::CallBase& call, Effect effect) {
  const llvm::StringRef name = call.getCalledFunction()->getName();
  llvm::Value* mutex = call.getArgOperand(0);
  if (!name.starts_with("pthread_mutex_") && !name.starts_with("mtx_")) {
    mutex = llvm::Constant::getNullValue(mutex->getType());
  }
  if (effect == Effect::releases) {
    call_if_linked(&call, "__heddle_foreign_lock_releasing", {mutex});
    return;
  }
  llvm::Instruction* after = first_after(call);
  Builder builder(after);
  llvm::Value* error = builder.getInt32(0);
  if (effect == Effect::takes_if_zero) error = &call;
  if (effect == Effect::takes_unless_zero) error = builder.CreateIsNull(&call);
  call_if_linked(after, "__heddle_foreign_lock_taken",
                 {mutex, builder.CreateZExtOrTrunc(error, builder.getInt32Ty())});
}

// The program may have a function of its own by such a name.
bool has_expected_type(const llvm::CallBase& call, Effect effect) {
  const bool needs_result = effect == Effect::takes_if_zero || effect == Effect::takes_unless_zero;
  return call.arg_size() > 0 && call.getArgOperand(0)->getType()->isPointerTy() &&
         (!needs_result || call.getType()->isIntegerTy()) && !call.isMustTailCall();
}

}  // namespace

bool report_foreign_locks(llvm::Module& module) {
  llvm::SmallVector<std::pair<llvm::CallBase*, Effect>> calls;
  for (llvm::Function& function : module) {
    const Effect effect = function.isDeclaration() ? effect_of(function.getName()) : Effect::none;
    if (effect == Effect::none) continue;
    for (llvm::User* user : function.users()) {
      auto* call = llvm::dyn_cast<llvm::CallBase>(user);
      if (call != nullptr && call->getCalledFunction() == &function &&
          has_expected_type(*call, effect)) {
        calls.emplace_back(call, effect);
      }
    }
  }
  for (const auto& [call, effect] : calls) report(*call, effect);
  return !calls.empty();
}

}  // namespace heddle::pass
