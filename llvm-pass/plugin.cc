// The entry point that Clang and opt call, and the plugin's place in their pipelines.
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Transforms/Coroutines/CoroCleanup.h>
#include <llvm/Transforms/Coroutines/CoroConditionalWrapper.h>
#include <llvm/Transforms/Coroutines/CoroSplit.h>

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/inline_libraries.h"
#include "llvm-pass/plan/interleaving.h"
#include "llvm-pass/plan/lines.h"
#include "llvm-pass/plan/speculation.h"
#include "llvm-pass/race_pass.h"

namespace heddle::pass {
namespace {

// ThinLTO leaves coroutines whole until link time, but each part of one needs a frame of its own.
void add_race_passes(llvm::ModulePassManager& passes, bool optimize) {
  llvm::ModulePassManager coroutines;
  coroutines.addPass(llvm::createModuleToPostOrderCGSCCPassAdaptor(llvm::CoroSplitPass(optimize)));
  coroutines.addPass(llvm::CoroCleanupPass());
  passes.addPass(llvm::CoroConditionalWrapper(std::move(coroutines)));
  passes.addPass(RacePass());
}

void register_passes(llvm::PassBuilder& builder) {
  forbid_invented_reads(builder.getPassInstrumentationCallbacks());
  keep_lines_of_accesses(builder.getPassInstrumentationCallbacks());
  keep_lines_of_fields(builder.getPassInstrumentationCallbacks());
  builder.registerPipelineStartEPCallback(
      [](llvm::ModulePassManager& passes, llvm::OptimizationLevel) {
        passes.addPass(KeepStoresPass());
        passes.addPass(InlineLibrariesPass());
      });
  builder.registerOptimizerLastEPCallback(
      [](llvm::ModulePassManager& passes, llvm::OptimizationLevel level, auto... /*phase*/) {
        add_race_passes(passes, level != llvm::OptimizationLevel::O0);
      });
  builder.registerPipelineParsingCallback(
      [](llvm::StringRef name, llvm::ModulePassManager& passes, auto /*inner*/) {
        if (name != "heddle-race") return false;
        add_race_passes(passes, /*optimize=*/false);
        return true;
      });
}

}  // namespace
}  // namespace heddle::pass

// NOLINTNEXTLINE(readability-identifier-naming): LLVM's name.
extern "C" llvm::PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {.APIVersion = LLVM_PLUGIN_API_VERSION,
          .PluginName = "heddle",
          .PluginVersion = LLVM_VERSION_STRING,
          .RegisterPassBuilderCallbacks = heddle::pass::register_passes};
}
