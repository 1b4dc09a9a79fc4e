#include "llvm-pass/plan/library_calls.h"

#include <llvm/Support/Path.h>

#include <array>

#include "llvm-pass/plan/calls.h"
#include "racert/abi.h"

namespace heddle::pass {
namespace {

// Those of the C and C++ libraries, and Heddle's own. Leaving them out only makes the code smaller.
constexpr auto prefixes_of_the_system = std::to_array<llvm::StringLiteral>(
    {"__heddle_", "__tsan_", "__sanitizer_", "__cxa_", "__errno_", "__assert_", "__ctype_",
     "__atomic_", "_Unwind_", "pthread_mutex_", "pthread_rwlock_", "pthread_cond_", "_ZSt", "_ZNSt",
     "_ZNKSt", "_ZNSo", "_ZNSi", "_ZN6heddle"});

constexpr auto source_extensions =
    std::to_array<llvm::StringLiteral>({".c", ".cc", ".cpp", ".cxx", ".C", ".c++"});

llvm::AtomicOrdering order_of(const llvm::Instruction& atomic) {
  if (const auto* load = llvm::dyn_cast<llvm::LoadInst>(&atomic)) return load->getOrdering();
  if (const auto* store = llvm::dyn_cast<llvm::StoreInst>(&atomic)) return store->getOrdering();
  if (const auto* fence = llvm::dyn_cast<llvm::FenceInst>(&atomic)) return fence->getOrdering();
  if (const auto* update = llvm::dyn_cast<llvm::AtomicRMWInst>(&atomic)) {
    return update->getOrdering();
  }
  return llvm::cast<llvm::AtomicCmpXchgInst>(atomic).getMergedOrdering();
}

bool is_in_header(const llvm::DISubprogram& function) {
  return !llvm::is_contained(source_extensions, llvm::sys::path::extension(function.getFilename()));
}

}  // namespace

llvm::StringRef symbol_name_of(const llvm::Function& function) {
  return llvm::GlobalValue::dropLLVMManglingEscape(function.getName()).split('@').first;
}

bool may_enter_library(const llvm::CallBase& call, const llvm::TargetLibraryInfo& library) {
  if (!is_real_call(call)) return false;
  const auto* callee = llvm::dyn_cast<llvm::Function>(call.getCalledOperand());
  if (callee == nullptr) return !llvm::isa<llvm::GlobalValue>(call.getCalledOperand());
  if (!callee->isDeclarationForLinker() || !callee->hasDefaultVisibility()) return false;
  const llvm::StringRef name = symbol_name_of(*callee);
  llvm::LibFunc known{};
  return !library.getLibFunc(*callee, known) &&
         llvm::none_of(prefixes_of_the_system,
                       [&](llvm::StringRef prefix) { return name.starts_with(prefix); });
}

bool may_be_called_by_library(const llvm::Function& function) {
  return !function.hasLocalLinkage() || function.hasAddressTaken();
}

bool may_release(const llvm::Instruction& atomic) {
  return !llvm::isa<llvm::LoadInst>(atomic) && llvm::isReleaseOrStronger(order_of(atomic));
}

bool may_acquire(const llvm::Instruction& atomic) {
  return !llvm::isa<llvm::StoreInst>(atomic) && llvm::isAcquireOrStronger(order_of(atomic));
}

llvm::SmallVector<std::uint64_t> families_of(const llvm::Instruction& instruction) {
  llvm::SmallVector<std::uint64_t> hashes;
  const auto add = [&](llvm::StringRef name) {
    // A program may copy shared pointers all the time: see offset_of_spent_count() instead.
    const std::string_view family = abi::family_of(name);
    if (family.empty() || family == abi::shared_pointers) return;
    const std::uint64_t hash = abi::hash_of_family(family);
    if (!llvm::is_contained(hashes, hash)) hashes.push_back(hash);
  };
  const llvm::DILocation* place = instruction.getDebugLoc();
  if (place == nullptr && instruction.getFunction()->hasLinkOnceLinkage()) {
    add(instruction.getFunction()->getName());
  }
  for (; place != nullptr; place = place->getInlinedAt()) {
    const llvm::DISubprogram& function = *place->getScope()->getSubprogram();
    if (!is_in_header(function)) continue;
    add(function.getLinkageName().empty() ? function.getName() : function.getLinkageName());
  }
  return hashes;
}

// The counts follow the pointer to the virtual table: as ints in libstdc++, and as longs in libc++.
std::optional<std::uint64_t> offset_of_spent_count(const llvm::Function& function) {
  const llvm::StringRef name = function.getName();
  if (function.arg_size() != 1 || abi::family_of(name) != abi::shared_pointers) return std::nullopt;
  if (name.ends_with("10_M_disposeEv") || name.ends_with("16__on_zero_sharedEv")) return 8;
  if (name.ends_with("10_M_destroyEv")) return 12;
  if (name.ends_with("21__on_zero_shared_weakEv")) return 16;
  return std::nullopt;
}

}  // namespace heddle::pass
