#include "llvm-pass/plan/lines.h"

#include <llvm/ADT/Any.h>

#include <memory>

namespace heddle::pass {
namespace {

// An access that is hoisted out of a loop loses its line, for the sake of debuggers' stepping.
class HoistedLines {
 public:
  static bool hoists(llvm::StringRef pass) { return pass == "LICMPass"; }

  void remember(const llvm::Loop& loop) {
    lines_.clear();
    for (llvm::BasicBlock* block : loop.blocks()) {
      for (llvm::Instruction& each : *block) {
        if (llvm::isa<llvm::LoadInst, llvm::StoreInst>(each) && each.getDebugLoc()) {
          lines_.emplace_back(&each, each.getDebugLoc());
        }
      }
    }
  }

  void restore() {
    for (const auto& [access, line] : lines_) {
      if (access != nullptr) llvm::cast<llvm::Instruction>(access)->setDebugLoc(line);
    }
    lines_.clear();
  }

 private:
  llvm::SmallVector<std::pair<llvm::WeakVH, llvm::DebugLoc>, 0> lines_;
};

// The instruction combiner makes one store of those that end two branches, and has no switch for
// that. It leaves volatile stores alone, so they pass for such while it runs.
class BranchStores {
 public:
  static bool merges(llvm::StringRef pass) { return pass == "InstCombinePass"; }

  void protect(const llvm::Function& function) {
    for (const llvm::BasicBlock& block : function) {
      const llvm::BasicBlock* next = block.getSingleSuccessor();
      if (next == nullptr || !next->hasNPredecessors(2)) continue;
      for (const llvm::Instruction& each : llvm::reverse(block)) {
        if (!each.mayHaveSideEffects()) continue;
        const auto* store = llvm::dyn_cast<llvm::StoreInst>(&each);
        if (store != nullptr && store->isSimple() &&
            !llvm::isa<llvm::AllocaInst>(llvm::getUnderlyingObject(store->getPointerOperand()))) {
          stores_.emplace_back(const_cast<llvm::StoreInst*>(store));
        }
        break;
      }
    }
    set_volatile(true);
  }

  void restore() {
    set_volatile(false);
    stores_.clear();
  }

 private:
  void set_volatile(bool is_volatile) {
    for (llvm::Value* store : stores_) {
      if (store != nullptr) llvm::cast<llvm::StoreInst>(store)->setVolatile(is_volatile);
    }
  }

  llvm::SmallVector<llvm::WeakVH, 0> stores_;
};

}  // namespace

void keep_lines_of_accesses(llvm::PassInstrumentationCallbacks* callbacks) {
  for (const char* merging : {"simplifycfg-hoist-common", "simplifycfg-sink-common",
                              "simplifycfg-hoist-cond-stores", "simplifycfg-merge-cond-stores"}) {
    set_default_option(merging, "false");
  }
  // Where the accesses of two branches still become one, it keeps one's line rather than none.
  set_default_option("pick-merged-source-locations", "true");
  if (callbacks == nullptr) return;
  callbacks->registerShouldRunOptionalPassCallback([](llvm::StringRef pass, const auto& /*unit*/) {
    return pass != "SLPVectorizerPass" && pass != "MergedLoadStoreMotionPass" &&
           pass != "LoopLoadEliminationPass";
  });

  const auto lines = std::make_shared<HoistedLines>();
  const auto stores = std::make_shared<BranchStores>();
  callbacks->registerBeforeNonSkippedPassCallback([=](llvm::StringRef pass, llvm::Any unit) {
    if (const auto* loop = llvm::any_cast<const llvm::Loop*>(&unit)) {
      if (HoistedLines::hoists(pass)) lines->remember(**loop);
    } else if (const auto* function = llvm::any_cast<const llvm::Function*>(&unit)) {
      if (BranchStores::merges(pass)) stores->protect(**function);
    }
  });
  callbacks->registerAfterPassCallback([=](llvm::StringRef pass, const auto&...) {
    if (HoistedLines::hoists(pass)) lines->restore();
    if (BranchStores::merges(pass)) stores->restore();
  });
}

llvm::PreservedAnalyses KeepStoresPass::run(llvm::Module& module,
                                            llvm::ModuleAnalysisManager& /*analyses*/) {
  for (llvm::Function& function : module) {
    if (!function.isDeclaration()) function.addFnAttr("no-builtin-memset");
  }
  return llvm::PreservedAnalyses::none();
}

}  // namespace heddle::pass
