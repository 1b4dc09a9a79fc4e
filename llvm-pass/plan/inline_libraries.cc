#include "llvm-pass/plan/inline_libraries.h"

#include <array>

namespace heddle::pass {
namespace {

// Qt's implicitly shared classes write in place if they find that they hold the only reference.
// They load the count relaxed, but promise that other threads' copies are independent.
constexpr auto counting_classes = std::to_array<llvm::StringLiteral>(
    {"_ZNK10QArrayData", "_ZN10QArrayData", "_ZNK9QtPrivate8RefCount",
     "_ZN9QtPrivate30QExplicitlySharedDataPointerV2",
     "_ZNK9QtPrivate30QExplicitlySharedDataPointerV2", "_ZN18QSharedDataPointer",
     "_ZN28QExplicitlySharedDataPointer", "_ZN16QContiguousCache", "_ZNK16QContiguousCache"});

bool acquire_counts_of_references(llvm::Function& load) {
  bool has_changed = false;
  for (llvm::User* user : llvm::make_early_inc_range(load.users())) {
    auto* call = llvm::dyn_cast<llvm::CallInst>(user);
    if (call == nullptr || call->getCalledFunction() != &load ||
        llvm::none_of(counting_classes, [&](llvm::StringRef prefix) {
          return call->getFunction()->getName().starts_with(prefix);
        })) {
      continue;
    }
    llvm::LoadInst* count = Builder(call).CreateLoad(call->getType(), call->getArgOperand(0));
    count->setAtomic(llvm::AtomicOrdering::Acquire);
    call->replaceAllUsesWith(count);
    call->eraseFromParent();
    has_changed = true;
  }
  return has_changed;
}

// Its annotations leave out its end, so another at the same address would inherit its lock order.
void annotate_end_of_mutex(llvm::Function& destructor) {
  constexpr unsigned only_if_created = 1 << 8;  // __tsan_mutex_not_static
  Builder builder(&*destructor.getEntryBlock().getFirstNonPHIOrDbgOrAlloca());
  const llvm::FunctionCallee annotation = destructor.getParent()->getOrInsertFunction(
      "__tsan_mutex_destroy", builder.getVoidTy(), builder.getPtrTy(), builder.getInt32Ty());
  builder.CreateCall(annotation, {destructor.getArg(0), builder.getInt32(only_if_created)})
      ->setDoesNotThrow();
}

}  // namespace

llvm::PreservedAnalyses InlineLibrariesPass::run(llvm::Module& module,
                                                 llvm::ModuleAnalysisManager& /*analyses*/) {
  llvm::Function* load = module.getFunction("_ZNK19QBasicAtomicIntegerIiE11loadRelaxedEv");
  bool has_changed = load != nullptr && acquire_counts_of_references(*load);
  for (const char* name : {"_ZN6QMutexD1Ev", "_ZN6QMutexD2Ev"}) {
    llvm::Function* destructor = module.getFunction(name);
    if (destructor == nullptr || destructor->isDeclaration()) continue;
    annotate_end_of_mutex(*destructor);
    has_changed = true;
  }
  return has_changed ? llvm::PreservedAnalyses::none() : llvm::PreservedAnalyses::all();
}

}  // namespace heddle::pass
