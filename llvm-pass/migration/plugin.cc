// The entry point of a second plugin, which heddle-c++ loads with and without -race.
#include <llvm/Passes/PassBuilder.h>

#include "llvm-pass/migration/migration.h"

namespace heddle::pass {
namespace {

struct MigrationPass : llvm::PassInfoMixin<MigrationPass> {
  static llvm::PreservedAnalyses run(llvm::Module& module,
                                     llvm::ModuleAnalysisManager& /*analyses*/) {
    // Bitcode may be compiled a second time.
    constexpr llvm::StringLiteral mark = "heddle.migration";
    if (module.getNamedMetadata(mark) != nullptr) return llvm::PreservedAnalyses::all();
    const bool reloads = reload_thread_locals(module);
    if (!report_foreign_locks(module) && !reloads) return llvm::PreservedAnalyses::all();
    module.getOrInsertNamedMetadata(mark);
    return llvm::PreservedAnalyses::none();
  }

  static bool isRequired() { return true; }
};

void register_passes(llvm::PassBuilder& builder) {
  builder.registerPipelineStartEPCallback(
      [](llvm::ModulePassManager& passes, llvm::OptimizationLevel /*level*/) {
        passes.addPass(MigrationPass());
      });
}

}  // namespace
}  // namespace heddle::pass

extern "C" llvm::PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "heddle-migration", LLVM_VERSION_STRING,
          heddle::pass::register_passes};
}
