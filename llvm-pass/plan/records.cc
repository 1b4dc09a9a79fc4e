#include "llvm-pass/plan/records.h"

#include <llvm/Analysis/AssumptionCache.h>

#include <algorithm>
#include <cstdlib>

#include "llvm-pass/plan/calls.h"
#include "llvm-pass/plan/plan.h"

namespace heddle::pass {
namespace {

// The vectoriser interleaves no more fields than this.
constexpr std::int64_t field_limit = 8;

// Accesses of one kind and size that advance together, by more than their size.
struct Cluster {
  const llvm::SCEV* origin;
  std::int64_t stride;
  std::int64_t size;
  bool writes;
  llvm::SmallVector<std::pair<std::int64_t, llvm::Instruction*>> members;  // With their offsets.
};

std::optional<Record> as_record(const Cluster& cluster) {
  const std::int64_t lowest = *llvm::min_element(llvm::make_first_range(cluster.members));
  Record record{.field_size = static_cast<std::uint64_t>(cluster.size),
                .field_count = static_cast<std::size_t>(cluster.stride / cluster.size)};
  llvm::SmallDenseSet<std::size_t, 2 * field_limit> seen;
  for (const auto [offset, access] : cluster.members) {
    const auto field = static_cast<std::size_t>((offset - lowest) / cluster.size);
    const bool repeats = !seen.insert(field).second;
    if ((offset - lowest) % cluster.size != 0 || field >= record.field_count ||
        (repeats && cluster.writes) || !has_line(access->getDebugLoc())) {
      return std::nullopt;
    }
    record.members.push_back({.access = access, .field = field});
  }
  return seen.size() == record.field_count ? std::optional(record) : std::nullopt;
}

class ClusterFinder {
 public:
  ClusterFinder(const llvm::Loop& loop, llvm::ScalarEvolution& evolution)
      : loop_(loop), evolution_(evolution) {}

  // Fails on an address whose step only the vectoriser may know, from tests at run time.
  bool add(llvm::Instruction& access) {
    const llvm::SCEV* address = evolution_.getSCEV(llvm::getLoadStorePointerOperand(&access));
    if (evolution_.isLoopInvariant(address, &loop_) || depends_on_data(address)) return true;
    const auto* walk = llvm::dyn_cast<llvm::SCEVAddRecExpr>(address);
    if (walk == nullptr) return false;
    const std::optional<std::int64_t> step = small_constant(walk->getStepRecurrence(evolution_));
    if (!step) return false;
    const std::int64_t stride = std::abs(*step);
    const auto size = static_cast<std::int64_t>(
        access.getDataLayout().getTypeAllocSize(llvm::getLoadStoreType(&access)).getFixedValue());
    if (stride <= size || stride > field_limit * size || stride % size != 0) return true;
    const bool writes = llvm::isa<llvm::StoreInst>(access);
    for (Cluster& cluster : clusters_) {
      if (cluster.stride != stride || cluster.size != size || cluster.writes != writes) continue;
      const auto offset = small_constant(evolution_.getMinusSCEV(walk, cluster.origin));
      if (!offset || std::abs(*offset) >= 2 * stride) continue;
      cluster.members.emplace_back(*offset, &access);
      return true;
    }
    clusters_.push_back({.origin = walk,
                         .stride = stride,
                         .size = size,
                         .writes = writes,
                         .members = {{0, &access}}});
    return true;
  }

  [[nodiscard]] llvm::ArrayRef<Cluster> clusters() const { return clusters_; }

 private:
  [[nodiscard]] bool depends_on_data(const llvm::SCEV* address) const {
    return llvm::SCEVExprContains(address, [&](const llvm::SCEV* part) {
      const auto* unknown = llvm::dyn_cast<llvm::SCEVUnknown>(part);
      return unknown != nullptr && llvm::isa<llvm::LoadInst>(unknown->getValue()) &&
             !loop_.isLoopInvariant(unknown->getValue());
    });
  }

  const llvm::Loop& loop_;
  llvm::ScalarEvolution& evolution_;
  llvm::SmallVector<Cluster, 2> clusters_;
};

bool may_be_vectorised(const llvm::Loop& loop) {
  const auto prevents = [](const llvm::Instruction& each) {
    return each.isAtomic() || (is_real_call(each) && each.mayHaveSideEffects());
  };
  return loop.isInnermost() && llvm::none_of(loop.blocks(), [&](const llvm::BasicBlock* block) {
           return llvm::any_of(*block, prevents);
         });
}

// Conditional accesses are never interleaved, and do not count towards a record.
bool add_records(const llvm::Loop& loop, const llvm::DominatorTree& dominators,
                 llvm::ScalarEvolution& evolution, std::vector<Record>& records) {
  if (loop.getLoopLatch() == nullptr) return false;
  ClusterFinder finder(loop, evolution);
  for (llvm::BasicBlock* block : loop.blocks()) {
    if (!dominators.dominates(block, loop.getLoopLatch())) continue;
    for (llvm::Instruction& each : *block) {
      if (llvm::isa<llvm::LoadInst, llvm::StoreInst>(each) && !finder.add(each)) return false;
    }
  }
  for (const Cluster& cluster : finder.clusters()) {
    std::optional<Record> record = as_record(cluster);
    if (!record) return false;
    records.push_back(std::move(*record));
  }
  return true;
}

}  // namespace

// This runs between two passes, where no manager offers its analyses.
std::optional<std::vector<Record>> find_records(llvm::Function& function) {
  std::vector<Record> records;
  llvm::DominatorTree dominators(function);
  llvm::LoopInfo loops(dominators);
  auto candidates = loops.getLoopsInPreorder();
  llvm::erase_if(candidates, [](const llvm::Loop* loop) { return !may_be_vectorised(*loop); });
  if (candidates.empty()) return records;
  const llvm::TargetLibraryInfoImpl functions{
      llvm::Triple(function.getParent()->getTargetTriple())};
  llvm::TargetLibraryInfo library(functions, &function);
  llvm::AssumptionCache assumptions(function);
  llvm::ScalarEvolution evolution(function, library, assumptions, dominators, loops);
  for (const llvm::Loop* loop : candidates) {
    if (!add_records(*loop, dominators, evolution, records)) return std::nullopt;
  }
  return records;
}

}  // namespace heddle::pass
