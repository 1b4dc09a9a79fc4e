#include "llvm-pass/plan/neighbours.h"

#include <algorithm>
#include <utility>

#include "llvm-pass/plan/calls.h"
#include "racert/abi.h"

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> merge_enabled("heddle-merge-neighbours", llvm::cl::init(true),
                                  llvm::cl::desc("Check one line's neighbouring bytes together"));

// Accesses of one kind, base and line, with no branch or barrier between them.
using Group = llvm::SmallVector<Access*, 4>;

class Merger {
 public:
  void add(Access& access) {
    if (access.size >= abi::granule_size || !has_line(access.site.location)) return;
    auto& groups = groups_[access.base];
    auto* group = llvm::find_if(groups, [&](const Group& each) {
      return each.front()->kind == access.kind &&
             is_same_line(each.front()->site.location, access.site.location);
    });
    (group == groups.end() ? groups.emplace_back() : *group).push_back(&access);
  }

  void end_stretch() {
    for (auto& groups : llvm::make_second_range(groups_)) {
      for (Group& group : groups) merge_group(group);
    }
    groups_.clear();
  }

  [[nodiscard]] const llvm::DenseSet<const Access*>& absorbed() const { return absorbed_; }

 private:
  void merge_group(Group& group) {
    llvm::sort(group, [](const Access* a, const Access* b) {
      return std::pair(a->offset, a) < std::pair(b->offset, b);
    });
    for (llvm::ArrayRef<Access*> rest = group; !rest.empty();) {
      rest = rest.drop_front(merge_front(rest));
    }
  }

  // Merges as many of the lowest accesses as one hook can check, and returns their number.
  std::size_t merge_front(llvm::ArrayRef<Access*> sorted) {
    Access& lowest = *sorted.front();
    const std::uint64_t room = abi::granule_size - lowest.granule_offset.value_or(0);
    std::uint64_t reach = lowest.size;
    std::uint64_t size = lowest.size;
    std::size_t count = 1;
    for (std::size_t next = 1; next < sorted.size(); ++next) {
      const auto start = static_cast<std::uint64_t>(sorted[next]->offset - lowest.offset);
      if (start > reach) break;
      reach = std::max(reach, start + sorted[next]->size);
      if (reach > room) break;
      if (!llvm::isPowerOf2_64(reach)) continue;
      size = reach;
      count = next + 1;
    }
    for (const Access* other : sorted.slice(1, count - 1)) {
      if (other->site.position->comesBefore(lowest.site.position)) lowest.site = other->site;
      lowest.is_merged = true;
      absorbed_.insert(other);
    }
    lowest.size = size;
    return count;
  }

  llvm::MapVector<const llvm::Value*, llvm::SmallVector<Group, 1>> groups_;
  llvm::DenseSet<const Access*> absorbed_;
};

}  // namespace

void merge_neighbours(Plan& plan, llvm::Function& function,
                      llvm::FunctionAnalysisManager& analyses) {
  if (!merge_enabled || plan.accesses.size() < 2) return;
  const llvm::TargetLibraryInfo& library =
      analyses.getResult<llvm::TargetLibraryAnalysis>(function);
  llvm::DenseMap<const llvm::Instruction*, llvm::SmallVector<Access*, 1>> accesses;
  for (Access& access : plan.accesses) accesses[access.site.position].push_back(&access);
  Merger merger;
  for (const llvm::Instruction& instruction : llvm::instructions(function)) {
    for (Access* access : accesses.lookup(&instruction)) merger.add(*access);
    if (instruction.isTerminator() || is_barrier(instruction, library)) merger.end_stretch();
  }
  remove_accesses(plan, merger.absorbed());
}

}  // namespace heddle::pass
