// Tells the engine when control passes into or out of an opaque library: see racert/abi.h.
#pragma once

#include <cstdint>
#include <map>

#include "llvm-pass/emit/runtime.h"
#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {

// One for a module, whose functions share its Symbols.
class Crossings {
 public:
  explicit Crossings(llvm::Module& module) : module_(&module) {}

  // For the atomics that a library's own code may use too. Call it before they are replaced.
  void surround_atomics(const Plan& plan);

  // For calls, and for the function's own beginning and end. Call it last, so that no check comes
  // between a crossing and the transfer of control.
  void surround_calls(llvm::Function& function, ThreadBlock& thread,
                      const llvm::TargetLibraryInfo& library);

 private:
  void before_call(llvm::CallBase& call);
  void at_last_reference(llvm::Function& function, llvm::Instruction* start);

  // Calls `hook` with the Symbol of `hash`, unless that is known to belong to no library.
  void test_symbol(const Site& site, std::uint64_t hash, const char* hook);

  llvm::Module* module_;
  std::map<std::uint64_t, llvm::GlobalVariable*> symbols_;
};

}  // namespace heddle::pass
