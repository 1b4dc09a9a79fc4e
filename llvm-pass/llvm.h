// The parts of LLVM that most of the plugin uses, and everything that differs between its releases.
// This header is precompiled.
#pragma once

// IWYU pragma: begin_exports
#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/DenseSet.h>
#include <llvm/ADT/MapVector.h>
#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/ADT/STLExtras.h>
#include <llvm/ADT/SmallVector.h>
#include <llvm/Analysis/CFG.h>
#include <llvm/Analysis/CaptureTracking.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ScalarEvolution.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/TargetLibraryInfo.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/Config/llvm-config.h>
#include <llvm/IR/DebugInfoMetadata.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/InlineAsm.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/MDBuilder.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/PassManager.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/TargetParser/Triple.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Local.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>
#if LLVM_VERSION_MAJOR >= 22
#include <llvm/Plugins/PassPlugin.h>
#else
#include <llvm/Passes/PassPlugin.h>
#endif
// IWYU pragma: end_exports

#include <cstdint>
#include <optional>

namespace heddle::pass {

using Builder = llvm::IRBuilder<>;

inline unsigned lane_count(const llvm::Value* vector) {
  return llvm::cast<llvm::FixedVectorType>(vector->getType())->getNumElements();
}

// The value of a step or a distance, if it is so small that sums of such values cannot overflow.
inline std::optional<std::int64_t> small_constant(const llvm::SCEV* value) {
  constexpr unsigned bits = 30;
  const auto* constant = llvm::dyn_cast<llvm::SCEVConstant>(value);
  if (constant == nullptr || !constant->getAPInt().isSignedIntN(bits)) return std::nullopt;
  return constant->getAPInt().getSExtValue();
}

// Does nothing if this release lacks the option, or if the user has set it.
inline void set_default_option(llvm::StringRef name, llvm::StringRef value) {
  llvm::cl::Option* option = llvm::cl::getRegisteredOptions().lookup(name);
  if (option != nullptr && option->getNumOccurrences() == 0) option->addOccurrence(0, name, value);
}

// Whether the optimiser turns the load of a chosen address into a choice between two loads, even in
// a function that is checked for races.
inline constexpr bool speculates_selected_loads = LLVM_VERSION_MAJOR < 20;

// Answers yes for a pointer with more than `use_limit` uses.
inline bool may_be_captured(const llvm::Value* pointer, unsigned use_limit) {
#if LLVM_VERSION_MAJOR >= 21
  return llvm::PointerMayBeCaptured(pointer, /*ReturnCaptures=*/true, use_limit);
#else
  return llvm::PointerMayBeCaptured(pointer, /*ReturnCaptures=*/true, /*StoreCaptures=*/true,
                                    use_limit);
#endif
}

inline llvm::SCEVExpander make_expander(llvm::ScalarEvolution& evolution) {
#if LLVM_VERSION_MAJOR >= 22
  return llvm::SCEVExpander(evolution, "heddle", /*PreserveLCSSA=*/false);
#else
  return llvm::SCEVExpander(evolution, evolution.getDataLayout(), "heddle",
                            /*PreserveLCSSA=*/false);
#endif
}

}  // namespace heddle::pass
