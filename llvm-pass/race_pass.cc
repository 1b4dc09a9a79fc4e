#include "llvm-pass/race_pass.h"

#include <llvm/IR/AttributeMask.h>

#include "llvm-pass/emit/atomics.h"
#include "llvm-pass/emit/checks.h"
#include "llvm-pass/emit/crossings.h"
#include "llvm-pass/emit/frame.h"
#include "llvm-pass/emit/linkage.h"
#include "llvm-pass/plan/calls.h"
#include "llvm-pass/plan/fields.h"
#include "llvm-pass/plan/plan.h"
#include "llvm-pass/plan/private_objects.h"
#include "llvm-pass/target.h"

namespace heddle::pass {
namespace {

constexpr llvm::StringLiteral instrumented_flag = "heddle.race";

using FunctionSet = llvm::DenseSet<const llvm::Function*>;

bool is_called_only_from(const llvm::Function& function, const FunctionSet& callers) {
  return llvm::all_of(function.uses(), [&](const llvm::Use& use) {
    const auto* call = llvm::dyn_cast<llvm::CallBase>(use.getUser());
    return call != nullptr && call->isCallee(&use) && callers.contains(call->getFunction());
  });
}

// The resolvers of indirect functions and their own helpers, which the loader runs before there is
// any thread-local storage.
FunctionSet find_resolvers(llvm::Module& module) {
  FunctionSet resolvers;
  llvm::SmallVector<const llvm::Function*> pending;
  const auto add = [&](const llvm::Function* function) {
    if (function != nullptr && resolvers.insert(function).second) pending.push_back(function);
  };
  for (const llvm::GlobalIFunc& indirect : module.ifuncs()) add(indirect.getResolverFunction());
  while (!pending.empty()) {
    for (const llvm::Instruction& instruction : llvm::instructions(pending.pop_back_val())) {
      const auto* call = llvm::dyn_cast<llvm::CallBase>(&instruction);
      const llvm::Function* callee = call != nullptr ? call->getCalledFunction() : nullptr;
      if (callee != nullptr && callee->hasLocalLinkage() &&
          is_called_only_from(*callee, resolvers)) {
        add(callee);
      }
    }
  }
  return resolvers;
}

bool can_instrument(const llvm::Function& function) {
  return !function.isDeclaration() && !function.hasFnAttribute(llvm::Attribute::Naked) &&
         !function.hasFnAttribute(llvm::Attribute::DisableSanitizerInstrumentation);
}

// Checks split the entry block, and a local outside it would be allocated at run time.
void gather_locals(llvm::BasicBlock& entry) {
  const auto is_fixed_local = [](const llvm::Instruction& instruction) {
    const auto* local = llvm::dyn_cast<llvm::AllocaInst>(&instruction);
    return local != nullptr && local->isStaticAlloca();
  };
  const auto body = llvm::find_if_not(entry, is_fixed_local);
  for (llvm::Instruction& each : llvm::make_early_inc_range(llvm::make_range(body, entry.end()))) {
    if (is_fixed_local(each)) each.moveBefore(entry, body);
  }
}

// The code generator would expand memcmp and its kin in place, where nothing checks them.
void keep_library_calls(llvm::Function& function, const llvm::TargetLibraryInfo& library) {
  for (llvm::Instruction& instruction : llvm::instructions(function)) {
    if (auto* call = llvm::dyn_cast<llvm::CallInst>(&instruction)) {
      llvm::maybeMarkSanitizerLibraryCallNoBuiltin(call, &library);
    }
  }
}

void instrument(llvm::Function& function, llvm::FunctionAnalysisManager& analyses,
                const PrivateObjects& private_objects, Crossings& crossings) {
  gather_locals(function.getEntryBlock());
  const llvm::TargetLibraryInfo library = analyses.getResult<llvm::TargetLibraryAnalysis>(function);
  keep_library_calls(function, library);
  const Plan plan = make_plan(function, private_objects, analyses);
  const unsigned size_before = function.getInstructionCount();
  ThreadBlock thread(function);
  Frame frame(function, thread);
  emit_checks(plan, function, thread, frame);
  crossings.surround_atomics(plan);
  emit_atomics(plan, frame);
  frame.finish();
  if (function.getInstructionCount() != size_before) {
    crossings.surround_calls(function, thread, library);
    // Inlined at link time, it would take its caller's return address for its own.
    function.removeFnAttr(llvm::Attribute::AlwaysInline);
    function.addFnAttr(llvm::Attribute::NoInline);
  }
  analyses.invalidate(function, llvm::PreservedAnalyses::none());
}

// Any function but an intrinsic may now use the call stack and the shadow, wherever it is defined.
// This comes last, because planning relies on what the attributes say of the original program.
void drop_falsified_attributes(llvm::Module& module) {
  llvm::AttributeMask falsified;
  for (const auto kind : {llvm::Attribute::Memory, llvm::Attribute::NoSync, llvm::Attribute::NoFree,
                          llvm::Attribute::Speculatable, llvm::Attribute::WillReturn}) {
    falsified.addAttribute(kind);
  }
  for (llvm::Function& function : module) {
    if (!function.isIntrinsic()) function.removeFnAttrs(falsified);
    for (llvm::Instruction& instruction : llvm::instructions(function)) {
      if (!is_real_call(instruction)) continue;
      auto& call = llvm::cast<llvm::CallBase>(instruction);
      call.removeFnAttrs(falsified);
      call.removeFnAttr(llvm::Attribute::AlwaysInline);
    }
  }
}

}  // namespace

llvm::PreservedAnalyses RacePass::run(llvm::Module& module, llvm::ModuleAnalysisManager& analyses) {
  if (module.getModuleFlag(instrumented_flag) != nullptr) return llvm::PreservedAnalyses::all();
  const llvm::Triple triple(module.getTargetTriple());
  if (!target::is_supported(triple)) {
    module.getContext().emitError("heddle: -race supports only x86-64 Linux, not " + triple.str() +
                                  "; build for that target without -race");
    return llvm::PreservedAnalyses::all();
  }
  module.addModuleFlag(llvm::Module::Max, instrumented_flag, 1);

  auto& function_analyses =
      analyses.getResult<llvm::FunctionAnalysisManagerModuleProxy>(module).getManager();
  const FunctionSet resolvers = find_resolvers(module);
  const PrivateObjects private_objects = find_private_objects(module, function_analyses);
  Crossings crossings(module);
  for (llvm::Function& function : module) {
    if (can_instrument(function) && !resolvers.contains(&function)) {
      instrument(function, function_analyses, private_objects, crossings);
    }
  }
  forget_fields(module);
  drop_falsified_attributes(module);
  add_module_constructor(module);
  define_missing_interceptors(module);
  weaken_runtime_references(module);
  return llvm::PreservedAnalyses::none();
}

}  // namespace heddle::pass
