#include "llvm-pass/emit/crossings.h"

#include <llvm/ADT/SetVector.h>

#include <cstddef>

#include "llvm-pass/plan/library_calls.h"
#include "racert/abi.h"

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> tells_of_crossings("heddle-crossings", llvm::cl::init(true),
                                       llvm::cl::desc("Tell the engine of calls into libraries"));

void call_crossing_hook(Builder& builder, const char* name,
                        llvm::ArrayRef<llvm::Value*> arguments) {
  call_hook(builder, name, builder.getVoidTy(), arguments, llvm::CallingConv::PreserveMost);
}

// Leaves the library that is running, if there is one, and returns which that was.
llvm::Value* leave_library(llvm::Instruction* position, ThreadBlock& thread) {
  SiteBuilder builder(site_of(*position));
  llvm::Value* library = builder.CreateLoad(
      builder.getInt32Ty(), thread.field(builder, offsetof(abi::ThreadState, library)), true);
  builder.enter_if_unlikely(builder.CreateIsNotNull(library));
  call_crossing_hook(builder, "__heddle_cross_out", {});
  return library;
}

void return_to_library(llvm::Instruction* position, llvm::Value* library) {
  SiteBuilder builder(site_of(*position));
  builder.enter_if_unlikely(builder.CreateIsNotNull(library));
  call_crossing_hook(builder, "__heddle_cross_back", {library});
}

llvm::Value* page_table(llvm::Module& module) {
  auto* table = llvm::cast<llvm::GlobalVariable>(module.getOrInsertGlobal(
      abi::page_table_symbol,
      llvm::ArrayType::get(llvm::Type::getInt8Ty(module.getContext()), abi::page_table_size)));
  if (table->isDeclaration()) table->setLinkage(llvm::GlobalValue::ExternalWeakLinkage);
  return table;
}

// The places at which control may come back from a library, or leave the function.
struct Transfers {
  llvm::SmallVector<llvm::CallBase*> calls;
  llvm::SetVector<llvm::Instruction*> returns;
  llvm::SmallVector<llvm::Instruction*> exits;
};

Transfers find_transfers(llvm::Function& function, const llvm::TargetLibraryInfo& library) {
  Transfers found;
  for (llvm::BasicBlock& block : function) {
    if (block.isLandingPad()) found.returns.insert(&*block.getFirstInsertionPt());
    if (llvm::CallInst* call = block.getTerminatingMustTailCall()) {
      found.exits.push_back(call);
    } else if (llvm::isa<llvm::ReturnInst, llvm::ResumeInst>(block.getTerminator())) {
      found.exits.push_back(block.getTerminator());
    }
    for (llvm::Instruction& instruction : block) {
      auto* call = llvm::dyn_cast<llvm::CallBase>(&instruction);
      if (call == nullptr || call->isMustTailCall()) continue;
      const bool may_enter = may_enter_library(*call, library);
      if (may_enter) found.calls.push_back(call);
      // A library may leave by longjmp.
      if ((!may_enter && !call->hasFnAttr(llvm::Attribute::ReturnsTwice)) ||
          call->doesNotReturn()) {
        continue;
      }
      auto* invoke = llvm::dyn_cast<llvm::InvokeInst>(call);
      found.returns.insert(invoke != nullptr ? &*invoke->getNormalDest()->getFirstInsertionPt()
                                             : call->getNextNode());
    }
  }
  return found;
}

}  // namespace

void Crossings::test_symbol(const Site& site, std::uint64_t hash, const char* hook) {
  SiteBuilder builder(site);
  llvm::GlobalVariable*& symbol = symbols_[hash];
  if (symbol == nullptr) {
    static_assert(offsetof(abi::Symbol, library) == 0 && offsetof(abi::Symbol, hash) == 8);
    llvm::Constant* value = llvm::ConstantStruct::getAnon(
        {builder.getInt32(static_cast<std::uint32_t>(abi::LibraryId::undecided)),
         builder.getInt64(hash)});
    symbol = new llvm::GlobalVariable(*module_, value->getType(), /*isConstant=*/false,
                                      llvm::GlobalValue::PrivateLinkage, value, "heddle.symbol");
    symbol->setAlignment(llvm::Align(alignof(abi::Symbol)));
  }
  // Only the hook acts on the value, and it reads that again.
  builder.enter_if_unlikely(
      builder.CreateIsNotNull(builder.CreateLoad(builder.getInt32Ty(), symbol, true)));
  call_crossing_hook(builder, hook, {symbol});
}

void Crossings::surround_atomics(const Plan& plan) {
  if (!tells_of_crossings) return;
  for (llvm::Instruction* atomic : plan.atomics) {
    const Site site = site_of(*atomic);
    for (const std::uint64_t family : families_of(*atomic)) {
      if (may_release(*atomic)) test_symbol(site, family, "__heddle_cross_before_release");
      if (may_acquire(*atomic)) {
        test_symbol({.position = atomic->getNextNode(), .location = site.location}, family,
                    "__heddle_cross_after_acquire");
      }
    }
  }
}

void Crossings::before_call(llvm::CallBase& call) {
  llvm::Value* target = call.getCalledOperand();
  if (const auto* callee = llvm::dyn_cast<llvm::Function>(target)) {
    return test_symbol(site_of(call), abi::hash_of_symbol(symbol_name_of(*callee)),
                       "__heddle_cross_to_symbol");
  }
  SiteBuilder builder(site_of(call));
  llvm::Value* page =
      builder.CreateLShr(builder.CreatePtrToInt(target, builder.getInt32Ty()), abi::page_shift);
  llvm::Value* entry =
      builder.CreatePtrAdd(page_table(*module_), builder.CreateZExt(page, builder.getInt64Ty()));
  builder.enter_if_unlikely(
      builder.CreateIsNotNull(builder.CreateLoad(builder.getInt8Ty(), entry, true)));
  call_crossing_hook(builder, "__heddle_cross_to_pointer", {target});
}

// A library's copy of a std::shared_ptr changes the counts unseen. If it dropped the last
// reference, it has acquired the program's releases of them. If it dropped an earlier one, the
// program has acquired from the library.
void Crossings::at_last_reference(llvm::Function& function, llvm::Instruction* start) {
  const std::optional<std::uint64_t> offset = offset_of_spent_count(function);
  if (!offset) return;
  SiteBuilder builder(site_of(*start));
  call_hook(builder, "__tsan_acquire", builder.getVoidTy(),
            {builder.CreatePtrAdd(function.getArg(0), builder.getInt64(*offset))});
  test_symbol(site_of(*start), abi::hash_of_family(abi::shared_pointers),
              "__heddle_cross_after_acquire");
}

void Crossings::surround_calls(llvm::Function& function, ThreadBlock& thread,
                               const llvm::TargetLibraryInfo& library) {
  if (!tells_of_crossings) return;
  const Transfers transfers = find_transfers(function, library);
  llvm::Instruction* const start = thread.first_position();
  // These may share a position, where each goes after the one before it.
  for (llvm::Instruction* position : transfers.returns) leave_library(position, thread);
  if (may_be_called_by_library(function)) {
    llvm::Value* caller = leave_library(start, thread);
    at_last_reference(function, start);
    for (llvm::Instruction* exit : transfers.exits) return_to_library(exit, caller);
  }
  for (llvm::CallBase* call : transfers.calls) before_call(*call);
}

}  // namespace heddle::pass
