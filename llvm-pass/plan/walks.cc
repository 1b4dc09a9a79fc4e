// Addresses are affine recurrences, which hold modulo 2^64 whatever the flags of the arithmetic,
// and iterations are counted rather than predicted.
#include "llvm-pass/plan/walks.h"

#include <algorithm>
#include <cstdlib>

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> loop_strands(
    "heddle-loop-strands", llvm::cl::init(true),
    llvm::cl::desc("Check a walk that several lines share after its loop"));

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

// Accesses of one kind that advance together.
struct Walk {
  const llvm::SCEV* origin;
  std::int64_t step;
  llvm::SmallVector<Member> members;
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

llvm::SmallVector<llvm::SmallVector<Member>> group_by_line(llvm::ArrayRef<Member> members) {
  llvm::SmallVector<llvm::SmallVector<Member>> lines;
  for (const Member& member : members) {
    auto* line = llvm::find_if(lines, [&](llvm::ArrayRef<Member> each) {
      return is_same_line(each.front().access->site.location, member.access->site.location);
    });
    (line == lines.end() ? lines.emplace_back() : *line).push_back(member);
  }
  return lines;
}

// Replaces the checks of one loop by ranges at its exits.
class RangeMaker {
 public:
  RangeMaker(llvm::Loop& loop, const LoopAnalyses& analyses, Plan& plan)
      : loop_(loop),
        analyses_(analyses),
        evolution_(analyses.evolution),
        expander_(make_expander(evolution_)),
        plan_(plan) {}

  void add(const Access& access) {
    const auto* address = llvm::dyn_cast<llvm::SCEVAddRecExpr>(evolution_.getSCEV(access.base));
    if (address == nullptr || address->getLoop() != &loop_ || !address->isAffine()) return;
    const auto step = small_constant(address->getStepRecurrence(evolution_));
    if (!step || !expander_.isSafeToExpandAt(address->getStart(), preheader_end())) return;
    for (Walk& walk : walks_) {
      const Access& first = *walk.members.front().access;
      if (walk.step != *step || first.kind != access.kind) continue;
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

  llvm::SmallVector<const Access*> finish() {
    for (const Walk& walk : walks_) replace_checks(walk);
    if (!replaced_.empty()) plan_.walks.push_back(std::move(pending_));
    return replaced_;
  }

 private:
  // A range names one line. Lines that leave gaps may still fill each other's.
  void replace_checks(const Walk& walk) {
    llvm::SmallVector<Member> rest;
    for (const auto& line : group_by_line(walk.members)) {
      for (const Run& run : find_runs(line)) {
        if (take(walk, run)) {
          for (const Exit& exit : exits_) add_ranges(walk, run, exit);
        } else {
          rest.append(run.members);
        }
      }
    }
    for (const Run& run : find_runs(rest)) {
      if (!loop_strands || !take(walk, run)) continue;
      for (const Exit& exit : exits_) add_strands(walk, run, exit);
    }
  }

  // A run that leaves gaps keeps its inline checks, which cost less than a call's work for each.
  bool take(const Walk& walk, const Run& run) {
    if (run.end - run.start < std::abs(walk.step)) return false;
    if (!is_worth_a_range(loop_, run.members.size(), analyses_)) return false;
    if (completed_ == nullptr) prepare_loop();
    for (const Member& member : run.members) replaced_.push_back(member.access);
    const Access& first = *run.members.front().access;
    llvm::Value* origin = expander_.expandCodeFor(walk.origin, nullptr, preheader_end());
    Builder builder(preheader_end());
    pending_.ranges.push_back({.location = first.site.location,
                               .kind = first.kind,
                               .first = builder.CreatePtrAdd(origin, builder.getInt64(run.start)),
                               .step = walk.step,
                               .size = static_cast<std::uint64_t>(run.end - run.start)});
    return true;
  }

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
    exits_ = split_exits(loop_, analyses_);
    for (const Exit& exit : exits_) pending_.exits.push_back(exit.position);
    pending_.before_loop = preheader_end();
    pending_.counts = {completed_};
  }

  [[nodiscard]] bool ran_before(const Exit& exit, const Member& member) const {
    return analyses_.dominators.dominates(member.access->site.position->getParent(), exit.from);
  }

  // The span may reach into a part of the last iteration that did not run.
  void add_strands(const Walk& walk, const Run& run, const Exit& exit) {
    llvm::Value* origin = expander_.expandCodeFor(walk.origin, nullptr, exit.position);
    Builder builder(exit.position);
    llvm::Value* advance = builder.CreateMul(completed_, builder.getInt64(std::abs(walk.step)));
    llvm::Value* lowest = builder.CreatePtrAdd(origin, builder.getInt64(run.start));
    if (walk.step < 0) lowest = builder.CreatePtrAdd(lowest, builder.CreateNeg(advance));
    const Access& first = *run.members.front().access;
    InterleavedAccess interleaved{
        .span = {.site = {.position = exit.position, .location = first.site.location},
                 .kind = first.kind,
                 .address = lowest,
                 .size = builder.CreateAdd(advance, builder.getInt64(run.end - run.start))},
        .origin = origin,
        .stride = walk.step,
        .iterations = completed_,
        .strands = {}};
    for (const auto& line : group_by_line(run.members)) {
      add_line(line, walk.step, exit, interleaved.strands);
    }
    plan_.interleaved.push_back(std::move(interleaved));
  }

  // Unrolling and vectorising repeat an access at even distances, which one strand still describes.
  void add_line(llvm::ArrayRef<Member> line, std::int64_t step, const Exit& exit,
                std::vector<Strand>& strands) const {
    const auto count = static_cast<std::int64_t>(line.size());
    const auto strand_of = [&](const Member& member, std::int64_t per_iteration) {
      return Strand{.location = member.access->site.location,
                    .offset = member.start,
                    .size = member.access->size,
                    .per_iteration = per_iteration,
                    .ran_once_more = ran_before(exit, member)};
    };
    const auto repeats = [&](const Member& a, const Member& b) {
      return (b.start - a.start) * count == std::abs(step) && a.access->size == b.access->size &&
             ran_before(exit, a) == ran_before(exit, b);
    };
    if (std::ranges::equal(line.drop_back(), line.drop_front(), repeats)) {
      strands.push_back(strand_of(step < 0 ? line.back() : line.front(), count));
      return;
    }
    for (const Member& member : line) strands.push_back(strand_of(member, 1));
  }

  void add_ranges(const Walk& walk, const Run& run, const Exit& exit) {
    llvm::SmallVector<Member> in_last_iteration;
    llvm::copy_if(run.members, std::back_inserter(in_last_iteration),
                  [&](const Member& member) { return ran_before(exit, member); });
    llvm::Value* origin = expander_.expandCodeFor(walk.origin, nullptr, exit.position);
    Builder builder(exit.position);
    const auto add_range = [&](const Run& part, llvm::Value* iteration, llvm::Value* size) {
      const Access& access = *part.members.front().access;
      llvm::Value* offset = builder.CreateAdd(
          builder.CreateMul(iteration, builder.getInt64(walk.step)), builder.getInt64(part.start));
      plan_.ranges.push_back({.site = {.position = exit.position, .location = access.site.location},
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
  LoopAnalyses analyses_;
  llvm::ScalarEvolution& evolution_;
  llvm::SCEVExpander expander_;
  Plan& plan_;
  llvm::SmallVector<const Access*> replaced_;
  llvm::SmallVector<Walk> walks_;
  llvm::SmallVector<Exit> exits_;
  PendingWalk pending_;
  llvm::PHINode* completed_ = nullptr;  // The number of iterations before the current one.
};

}  // namespace

llvm::SmallVector<const Access*> check_walks_at_exits(llvm::Loop& loop,
                                                      llvm::ArrayRef<const Access*> accesses,
                                                      const LoopAnalyses& analyses, Plan& plan) {
  if (!has_few_plain_exits(loop)) return {};
  RangeMaker maker(loop, analyses, plan);
  for (const Access* access : accesses) maker.add(*access);
  return maker.finish();
}

}  // namespace heddle::pass
