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

}  // namespace

void keep_lines_of_accesses(llvm::PassInstrumentationCallbacks* callbacks) {
  set_default_option("enable-interleaved-mem-accesses", "false");
  for (const char* merging : {"simplifycfg-hoist-common", "simplifycfg-sink-common",
                              "simplifycfg-hoist-cond-stores", "simplifycfg-merge-cond-stores"}) {
    set_default_option(merging, "false");
  }
  // Where the accesses of two branches still become one, it keeps one's line rather than none.
  set_default_option("pick-merged-source-locations", "true");
  if (callbacks == nullptr) return;
  callbacks->registerShouldRunOptionalPassCallback(
      [](llvm::StringRef pass, const auto& /*unit*/) { return pass != "SLPVectorizerPass"; });

  const auto lines = std::make_shared<HoistedLines>();
  callbacks->registerBeforeNonSkippedPassCallback([lines](llvm::StringRef pass, llvm::Any unit) {
    if (!HoistedLines::hoists(pass)) return;
    if (const auto* loop = llvm::any_cast<const llvm::Loop*>(&unit)) lines->remember(**loop);
  });
  callbacks->registerAfterPassCallback([lines](llvm::StringRef pass, const auto&...) {
    if (HoistedLines::hoists(pass)) lines->restore();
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
