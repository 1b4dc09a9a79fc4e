// Apart from those of cursors, only accesses that dominate their loop's latch are moved. In a
// reducible function such an access runs once in each complete iteration.
#include "llvm-pass/plan/loops.h"

#include <llvm/Transforms/Utils/LoopUtils.h>

#include "llvm-pass/plan/calls.h"
#include "llvm-pass/plan/cursors.h"
#include "llvm-pass/plan/walks.h"

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> hoist_invariants("heddle-hoist-invariants", llvm::cl::init(true),
                                     llvm::cl::desc("Check a fixed address before its loop"));
llvm::cl::opt<bool> loop_ranges("heddle-loop-ranges", llvm::cl::init(true),
                                llvm::cl::desc("Check a walk through an array after its loop"));

class LoopPlanner {
 public:
  LoopPlanner(llvm::Function& function, llvm::FunctionAnalysisManager& analyses)
      : dominators_(analyses.getResult<llvm::DominatorTreeAnalysis>(function)),
        loops_(analyses.getResult<llvm::LoopAnalysis>(function)),
        evolution_(analyses.getResult<llvm::ScalarEvolutionAnalysis>(function)),
        quiet_(
            find_quiet_loops(loops_, analyses.getResult<llvm::TargetLibraryAnalysis>(function))) {
    for (llvm::Loop* loop : loops_.getLoopsInPreorder()) {
      if (quiet_.contains(loop) && loop->getLoopPreheader() == nullptr) {
        llvm::InsertPreheaderForLoop(loop, &dominators_, &loops_, nullptr, false);
      }
    }
  }

  void hoist(Access& access) const {
    while (const llvm::Loop* loop = repeating_loop(access)) {
      if (!loop->isLoopInvariant(access.base) || !runs_on_entry(access, *loop)) return;
      access.site.position = loop->getLoopPreheader()->getTerminator();
    }
  }

  void make_ranges(Plan& plan) {
    replace_checks(plan, check_walks_at_exits,
                   [&](const Access& access) { return repeating_loop(access); });
    replace_checks(plan, check_cursors_at_exits, [&](const Access& access) {
      llvm::Loop* loop = quiet_loop(access);
      return loop != nullptr && loop->isInnermost() ? loop : nullptr;
    });
  }

 private:
  // Offers each access to `replace`, together with the others for which `loop_of` gives its loop.
  void replace_checks(Plan& plan, const auto& replace, const auto& loop_of) {
    llvm::MapVector<llvm::Loop*, llvm::SmallVector<const Access*>> offered;
    for (const Access& access : plan.accesses) {
      if (llvm::Loop* loop = loop_of(access)) offered[loop].push_back(&access);
    }
    llvm::DenseSet<const Access*> replaced;
    for (const auto& [loop, accesses] : offered) {
      const auto taken = replace(*loop, accesses, {dominators_, loops_, evolution_}, plan);
      replaced.insert(taken.begin(), taken.end());
    }
    remove_accesses(plan, replaced);
  }

  // The access's innermost loop, if that is quiet and has one way in and one way round.
  [[nodiscard]] llvm::Loop* quiet_loop(const Access& access) const {
    llvm::Loop* loop = loops_.getLoopFor(access.site.position->getParent());
    const bool is_simple = quiet_.contains(loop) && loop->getLoopPreheader() != nullptr &&
                           loop->getLoopLatch() != nullptr;
    return is_simple ? loop : nullptr;
  }

  // The same, if it also runs the access in each complete iteration.
  [[nodiscard]] llvm::Loop* repeating_loop(const Access& access) const {
    llvm::Loop* loop = quiet_loop(access);
    const bool repeats = loop != nullptr && dominators_.dominates(access.site.position->getParent(),
                                                                  loop->getLoopLatch());
    return repeats ? loop : nullptr;
  }

  // Neither an exit nor an inner loop, which might never end, may come before the access.
  [[nodiscard]] bool runs_on_entry(const Access& access, const llvm::Loop& loop) const {
    llvm::SmallVector<llvm::BasicBlock*> later;
    loop.getExitingBlocks(later);
    for (const llvm::Loop* inner : loop) later.push_back(inner->getHeader());
    return llvm::all_of(later, [&](const llvm::BasicBlock* block) {
      return dominators_.dominates(access.site.position->getParent(), block);
    });
  }

  llvm::DominatorTree& dominators_;
  llvm::LoopInfo& loops_;
  llvm::ScalarEvolution& evolution_;
  llvm::DenseSet<const llvm::Loop*> quiet_;
};

}  // namespace

void move_checks_out_of_loops(Plan& plan, llvm::Function& function,
                              llvm::FunctionAnalysisManager& analyses) {
  const llvm::LoopInfo& loops = analyses.getResult<llvm::LoopAnalysis>(function);
  if (plan.accesses.empty() || loops.empty()) return;
  llvm::ReversePostOrderTraversal<const llvm::Function*> order(&function);
  if (llvm::containsIrreducibleCFG<const llvm::BasicBlock*>(order, loops)) return;
  LoopPlanner planner(function, analyses);
  if (hoist_invariants) {
    for (Access& access : plan.accesses) planner.hoist(access);
  }
  if (loop_ranges) planner.make_ranges(plan);
}

}  // namespace heddle::pass
