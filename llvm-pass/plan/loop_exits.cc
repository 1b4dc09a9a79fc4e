#include "llvm-pass/plan/loop_exits.h"

namespace heddle::pass {
namespace {

// A call for a range costs about as much as this many inline checks.
constexpr std::uint64_t range_cost = 8;
// Each exit repeats the code for every range.
constexpr std::size_t exit_limit = 8;

}  // namespace

bool has_few_plain_exits(const llvm::Loop& loop) {
  llvm::SmallVector<llvm::Loop::Edge> edges;
  loop.getExitEdges(edges);
  const llvm::SmallDenseSet<llvm::Loop::Edge> distinct(edges.begin(), edges.end());
  return !edges.empty() && distinct.size() <= exit_limit &&
         llvm::all_of(edges, [](const llvm::Loop::Edge& edge) {
           return llvm::isa<llvm::BranchInst, llvm::SwitchInst>(edge.first->getTerminator());
         });
}

bool is_worth_a_range(const llvm::Loop& loop, std::size_t accesses, const LoopAnalyses& analyses) {
  const std::uint64_t most_iterations = analyses.evolution.getSmallConstantMaxTripCount(&loop);
  return most_iterations == 0 || most_iterations * accesses > range_cost;
}

llvm::SmallVector<Exit> split_exits(const llvm::Loop& loop, const LoopAnalyses& analyses) {
  llvm::SmallVector<llvm::Loop::Edge> edges;
  loop.getExitEdges(edges);
  llvm::SmallVector<Exit> exits;
  for (const auto [from, to] : edges) {
    // Several cases of a switch may share an edge, which is split once.
    if (!llvm::is_contained(llvm::successors(from), to)) continue;
    llvm::BasicBlock* block =
        llvm::SplitBlockPredecessors(to, {from}, ".ranges", &analyses.dominators, &analyses.loops);
    exits.push_back({.from = from, .position = block->getTerminator()});
  }
  return exits;
}

}  // namespace heddle::pass
