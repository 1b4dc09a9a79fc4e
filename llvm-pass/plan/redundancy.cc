#include "llvm-pass/plan/redundancy.h"

#include "llvm-pass/plan/calls.h"

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> omit_covered("heddle-omit-covered", llvm::cl::init(true),
                                 llvm::cl::desc("Do not repeat a check that has just been made"));
llvm::cl::opt<bool> omit_read_before_write(
    "heddle-omit-read-before-write", llvm::cl::init(true),
    llvm::cl::desc("Do not check a read of bytes that are about to be written"));

bool covers(const Access& wide, const Access& narrow) {
  return wide.base == narrow.base && wide.kind >= narrow.kind && wide.offset <= narrow.offset &&
         static_cast<std::uint64_t>(narrow.offset - wide.offset) + narrow.size <= wide.size;
}

// Checks that are certain on one side of a point. The oldest are forgotten, to bound the work.
class Checks {
 public:
  [[nodiscard]] bool cover(const Access& access) const {
    return llvm::any_of(checks_, [&](const Access* check) { return covers(*check, access); });
  }

  void add(const Access& access) {
    if (checks_.size() == capacity) checks_.erase(checks_.begin());
    checks_.push_back(&access);
  }

  void intersect(const Checks& other) {
    llvm::erase_if(checks_, [&](const Access* check) { return !other.cover(*check); });
  }

  void clear() { checks_.clear(); }

 private:
  static constexpr std::size_t capacity = 48;
  llvm::SmallVector<const Access*, 4> checks_;
};

class RedundancyFinder {
 public:
  RedundancyFinder(const Plan& plan, llvm::Function& function,
                   llvm::FunctionAnalysisManager& analyses)
      : library_(analyses.getResult<llvm::TargetLibraryAnalysis>(function)),
        loops_(analyses.getResult<llvm::LoopAnalysis>(function)),
        order_(&function) {
    for (const Access& access : plan.accesses) accesses_[access.site.position].push_back(&access);
  }

  // Walks backwards. Nothing is known along a back edge, so a write counts only if every path
  // reaches it without going round a loop.
  void find_reads_before_writes() {
    llvm::DenseMap<const llvm::BasicBlock*, Checks> at_start;
    for (llvm::BasicBlock* block : llvm::reverse(order_)) {
      Checks writes = common(llvm::successors(block), at_start);
      for (llvm::Instruction& instruction : llvm::reverse(*block)) {
        if (is_barrier(instruction, library_)) writes.clear();
        for (const Access* access : llvm::reverse(accesses_at(instruction))) {
          if (access->kind == AccessKind::write) {
            writes.add(*access);
          } else if (writes.cover(*access)) {
            redundant_.insert(access);
          }
        }
      }
      at_start[block] = std::move(writes);
    }
  }

  // Walks forwards. What holds on entry to a loop without barriers holds throughout it.
  void find_covered() {
    const auto quiet_loops = find_quiet_loops(loops_, library_);
    llvm::DenseMap<const llvm::BasicBlock*, Checks> at_end;
    for (llvm::BasicBlock* block : order_) {
      llvm::SmallVector<llvm::BasicBlock*> sources(llvm::predecessors(block));
      const llvm::Loop* loop = loops_.getLoopFor(block);
      if (quiet_loops.contains(loop) && loop->getHeader() == block) {
        llvm::erase_if(sources, [&](llvm::BasicBlock* source) { return loop->contains(source); });
      }
      Checks made = common(sources, at_end);
      for (llvm::Instruction& instruction : *block) step_forwards(instruction, made);
      at_end[block] = std::move(made);
    }
  }

  [[nodiscard]] const llvm::DenseSet<const Access*>& redundant() const { return redundant_; }

 private:
  void step_forwards(const llvm::Instruction& instruction, Checks& made) {
    for (const Access* access : accesses_at(instruction)) {
      if (redundant_.contains(access)) continue;
      if (made.cover(*access)) {
        redundant_.insert(access);
      } else {
        made.add(*access);
      }
    }
    if (is_barrier(instruction, library_)) made.clear();
  }

  // A block that the walk has not reached yet offers no checks.
  template <typename Blocks>
  static Checks common(const Blocks& blocks,
                       const llvm::DenseMap<const llvm::BasicBlock*, Checks>& known) {
    if (blocks.empty()) return {};
    Checks result = known.lookup(*blocks.begin());
    for (const llvm::BasicBlock* block : llvm::drop_begin(blocks)) {
      result.intersect(known.lookup(block));
    }
    return result;
  }

  [[nodiscard]] llvm::ArrayRef<const Access*> accesses_at(
      const llvm::Instruction& instruction) const {
    const auto found = accesses_.find(&instruction);
    if (found == accesses_.end()) return {};
    return found->second;
  }

  const llvm::TargetLibraryInfo& library_;
  const llvm::LoopInfo& loops_;
  llvm::ReversePostOrderTraversal<llvm::Function*> order_;
  llvm::DenseMap<const llvm::Instruction*, llvm::SmallVector<const Access*, 1>> accesses_;
  llvm::DenseSet<const Access*> redundant_;
};

}  // namespace

void remove_redundant_accesses(Plan& plan, llvm::Function& function,
                               llvm::FunctionAnalysisManager& analyses) {
  if (plan.accesses.size() < 2) return;
  RedundancyFinder finder(plan, function, analyses);
  if (omit_read_before_write) finder.find_reads_before_writes();
  if (omit_covered) finder.find_covered();
  remove_accesses(plan, finder.redundant());
}

}  // namespace heddle::pass
