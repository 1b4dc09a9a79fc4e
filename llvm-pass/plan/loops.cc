// Only accesses that dominate their loop's latch are moved. In a reducible function such an access
// runs once in each complete iteration, and has run in the last, incomplete one exactly if it
// dominates the block that left the loop. Its address is an affine recurrence, which holds modulo
// 2^64 whatever the flags of the arithmetic, and iterations are counted rather than predicted.
#include "llvm-pass/plan/loops.h"

#include <llvm/Transforms/Utils/LoopUtils.h>

#include <algorithm>
#include <cstdlib>

#include "llvm-pass/plan/calls.h"

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> hoist_invariants("heddle-hoist-invariants", llvm::cl::init(true),
                                     llvm::cl::desc("Check a fixed address before its loop"));
llvm::cl::opt<bool> loop_ranges("heddle-loop-ranges", llvm::cl::init(true),
                                llvm::cl::desc("Check a walk through an array after its loop"));

// A call for a range costs about as much as this many inline checks.
constexpr std::uint64_t range_cost = 8;
// Each exit repeats the code for every range.
constexpr std::size_t exit_limit = 8;
// Steps and distances with more bits than this are left alone, so that sums cannot overflow.
constexpr unsigned distance_bits = 32;

// An access, and where it begins relative to the origin of its walk.
struct Member {
  const Access* access;
  std::int64_t start;
};

// Members that touch or overlap, and so cover [start, end) in one iteration.
struct Run {
  std::int64_t start;
  std::int64_t end;
  llvm::SmallVector<Member> members;
};

// Accesses of one kind and source line that advance together.
struct Walk {
  const llvm::SCEV* origin;
  std::int64_t step;
  llvm::SmallVector<Member> members;
};

struct Exit {
  llvm::BasicBlock* from;
  llvm::Instruction* position;  // Reached only from `from`.
};

llvm::SmallVector<Run> find_runs(llvm::SmallVector<Member> members) {
  llvm::sort(members, [](const Member& a, const Member& b) { return a.start < b.start; });
  llvm::SmallVector<Run> runs;
  for (const Member& member : members) {
    const std::int64_t end = member.start + static_cast<std::int64_t>(member.access->size);
    if (runs.empty() || member.start > runs.back().end) {
      runs.push_back({.start = member.start, .end = end, .members = {}});
    }
    runs.back().end = std::max(runs.back().end, end);
    runs.back().members.push_back(member);
  }
  return runs;
}

bool is_same_line(const llvm::DILocation* a, const llvm::DILocation* b) {
  for (; a != b; a = a->getInlinedAt(), b = b->getInlinedAt()) {
    if (a == nullptr || b == nullptr || a->getLine() != b->getLine() ||
        a->getFile() != b->getFile()) {
      return false;
    }
  }
  return true;
}

std::optional<std::int64_t> small_constant(const llvm::SCEV* value) {
  const auto* constant = llvm::dyn_cast<llvm::SCEVConstant>(value);
  if (constant == nullptr || !constant->getAPInt().isSignedIntN(distance_bits)) return std::nullopt;
  return constant->getAPInt().getSExtValue();
}

// Replaces the checks of one loop by ranges at its exits.
class RangeMaker {
 public:
  RangeMaker(llvm::Loop& loop, llvm::DominatorTree& dominators, llvm::LoopInfo& loops,
             llvm::ScalarEvolution& evolution)
      : loop_(loop),
        dominators_(dominators),
        loops_(loops),
        evolution_(evolution),
        expander_(make_expander(evolution)) {}

  void add(const Access& access) {
    const auto* address = llvm::dyn_cast<llvm::SCEVAddRecExpr>(evolution_.getSCEV(access.base));
    if (address == nullptr || address->getLoop() != &loop_ || !address->isAffine()) return;
    const auto step = small_constant(address->getStepRecurrence(evolution_));
    if (!step || !expander_.isSafeToExpandAt(address->getStart(), preheader_end())) return;
    for (Walk& walk : walks_) {
      const Access& first = *walk.members.front().access;
      if (walk.step != *step || first.kind != access.kind ||
          !is_same_line(first.site.location.get(), access.site.location.get())) {
        continue;
      }
      if (const auto gap =
              small_constant(evolution_.getMinusSCEV(address->getStart(), walk.origin))) {
        walk.members.push_back({.access = &access, .start = *gap + access.offset});
        return;
      }
    }
    walks_.push_back({.origin = address->getStart(),
                      .step = *step,
                      .members = {{.access = &access, .start = access.offset}}});
  }

  // A run that leaves gaps keeps its inline checks, which cost less than a call's work for each.
  void finish(std::vector<RangeAccess>& ranges, llvm::DenseSet<const Access*>& replaced) {
    const std::uint64_t most_iterations = evolution_.getSmallConstantMaxTripCount(&loop_);
    for (const Walk& walk : walks_) {
      for (const Run& run : find_runs(walk.members)) {
        if (run.end - run.start < std::abs(walk.step)) continue;
        if (most_iterations != 0 && most_iterations * run.members.size() <= range_cost) continue;
        if (completed_ == nullptr) prepare_loop();
        for (const Exit& exit : exits_) add_ranges(walk, run, exit, ranges);
        for (const Member& member : run.members) replaced.insert(member.access);
      }
    }
  }

 private:
  [[nodiscard]] llvm::Instruction* preheader_end() const {
    return loop_.getLoopPreheader()->getTerminator();
  }

  void prepare_loop() {
    Builder builder(loop_.getHeader(), loop_.getHeader()->begin());
    completed_ = builder.CreatePHI(builder.getInt64Ty(), 2, "completed");
    builder.SetInsertPoint(loop_.getLoopLatch()->getTerminator());
    llvm::Value* next = builder.CreateAdd(completed_, builder.getInt64(1));
    for (llvm::BasicBlock* source : llvm::predecessors(loop_.getHeader())) {
      completed_->addIncoming(loop_.contains(source) ? next : builder.getInt64(0), source);
    }
    llvm::SmallVector<llvm::Loop::Edge> edges;
    loop_.getExitEdges(edges);
    for (const auto [from, to] : edges) {
      // Several cases of a switch may share an edge, which is split once.
      if (!llvm::is_contained(llvm::successors(from), to)) continue;
      llvm::BasicBlock* block =
          llvm::SplitBlockPredecessors(to, {from}, ".ranges", &dominators_, &loops_);
      exits_.push_back({.from = from, .position = block->getTerminator()});
    }
  }

  void add_ranges(const Walk& walk, const Run& run, const Exit& exit,
                  std::vector<RangeAccess>& ranges) {
    llvm::SmallVector<Member> in_last_iteration;
    llvm::copy_if(run.members, std::back_inserter(in_last_iteration), [&](const Member& member) {
      return dominators_.dominates(member.access->site.position->getParent(), exit.from);
    });
    llvm::Value* origin = expander_.expandCodeFor(walk.origin, nullptr, exit.position);
    Builder builder(exit.position);
    const auto add_range = [&](const Run& part, llvm::Value* iteration, llvm::Value* size) {
      const Access& access = *part.members.front().access;
      llvm::Value* offset = builder.CreateAdd(
          builder.CreateMul(iteration, builder.getInt64(walk.step)), builder.getInt64(part.start));
      ranges.push_back({.site = {.position = exit.position, .location = access.site.location},
                        .kind = access.kind,
                        .address = builder.CreatePtrAdd(origin, offset),
                        .size = size});
    };

    const bool all_ran = in_last_iteration.size() == run.members.size();
    llvm::Value* last = all_ran ? completed_ : builder.CreateSub(completed_, builder.getInt64(1));
    llvm::Value* size =
        builder.CreateAdd(builder.CreateMul(last, builder.getInt64(std::abs(walk.step))),
                          builder.getInt64(run.end - run.start));
    if (!all_ran && run.end - run.start != std::abs(walk.step)) {
      size = builder.CreateSelect(builder.CreateIsNull(completed_), builder.getInt64(0), size);
    }
    add_range(run, walk.step < 0 ? last : builder.getInt64(0), size);
    if (all_ran) return;
    for (const Run& part : find_runs(in_last_iteration)) {
      add_range(part, completed_, builder.getInt64(part.end - part.start));
    }
  }

  llvm::Loop& loop_;
  llvm::DominatorTree& dominators_;
  llvm::LoopInfo& loops_;
  llvm::ScalarEvolution& evolution_;
  llvm::SCEVExpander expander_;
  llvm::SmallVector<Walk> walks_;
  llvm::SmallVector<Exit> exits_;
  llvm::PHINode* completed_ = nullptr;  // The number of iterations before the current one.
};

bool has_few_plain_exits(const llvm::Loop& loop) {
  llvm::SmallVector<llvm::Loop::Edge> edges;
  loop.getExitEdges(edges);
  const llvm::SmallDenseSet<llvm::Loop::Edge> distinct(edges.begin(), edges.end());
  return !edges.empty() && distinct.size() <= exit_limit &&
         llvm::all_of(edges, [](const llvm::Loop::Edge& edge) {
           return llvm::isa<llvm::BranchInst, llvm::SwitchInst>(edge.first->getTerminator());
         });
}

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
    llvm::MapVector<llvm::Loop*, llvm::SmallVector<const Access*>> repeated;
    for (const Access& access : plan.accesses) {
      if (llvm::Loop* loop = repeating_loop(access)) repeated[loop].push_back(&access);
    }
    llvm::DenseSet<const Access*> replaced;
    for (const auto& [loop, accesses] : repeated) {
      if (!has_few_plain_exits(*loop)) continue;
      RangeMaker maker(*loop, dominators_, loops_, evolution_);
      for (const Access* access : accesses) maker.add(*access);
      maker.finish(plan.ranges, replaced);
    }
    remove_accesses(plan, replaced);
  }

 private:
  // The access's innermost loop, if that is quiet and runs the access in each complete iteration.
  [[nodiscard]] llvm::Loop* repeating_loop(const Access& access) const {
    const llvm::BasicBlock* block = access.site.position->getParent();
    llvm::Loop* loop = loops_.getLoopFor(block);
    const bool repeats = quiet_.contains(loop) && loop->getLoopPreheader() != nullptr &&
                         loop->getLoopLatch() != nullptr &&
                         dominators_.dominates(block, loop->getLoopLatch());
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
