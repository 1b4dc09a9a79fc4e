// The frontier is the end of the bytes that a cursor's accesses have touched so far. The proof
// gives each version of the cursor's variable its distance from the frontier, on every path through
// the loop. Each access must begin at the frontier, and the next iteration must start at the same
// distance as this one. The touched bytes then have no gap, and counting them gives their range.
#include "llvm-pass/plan/cursors.h"

#include <llvm/Analysis/LoopIterator.h>
#include <llvm/IR/PatternMatch.h>
#include <llvm/Transforms/Utils/SSAUpdater.h>

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> loop_cursors(
    "heddle-loop-cursors", llvm::cl::init(true),
    llvm::cl::desc("Check a buffer that a loop fills or drains at its own pace after the loop"));

// Each cursor costs a pass over its loop.
constexpr unsigned block_limit = 128;
// Steps and elements with more bits than this are left alone, so that sums cannot overflow.
constexpr unsigned step_bits = 16;

enum class Extension : std::uint8_t { none, sign, zero };

// How a value of the variable becomes an address.
struct Addressing {
  llvm::GetElementPtrInst* element = nullptr;  // It is the last index of this, or else a pointer.
  Extension extension = Extension::none;
  std::int64_t scale = 1;

  bool operator==(const Addressing& other) const {
    if (element == nullptr || other.element == nullptr) return element == other.element;
    return extension == other.extension &&
           element->getSourceElementType() == other.element->getSourceElementType() &&
           llvm::equal(llvm::drop_end(element->operands()),
                       llvm::drop_end(other.element->operands()));
  }
};

// A value of the variable whose address lies `bytes` beyond that of `from`.
struct Step {
  llvm::Value* from;
  std::int64_t bytes;
};

struct Member {
  const Access* access;
  llvm::Value* version;  // The value of the variable that gives its base.
  std::int64_t lead;     // From the variable's address at the loop's header to it, on some path.
};

struct Cursor {
  llvm::PHINode* variable;
  Addressing addressing;
  llvm::SmallVector<Member> members;  // In an order in which they can run.
};

std::optional<Step> step_of(llvm::Value* value, const Addressing& addressing) {
  namespace pattern = llvm::PatternMatch;
  if (auto* pointer = llvm::dyn_cast<llvm::GetElementPtrInst>(value)) {
    llvm::APInt bytes(64, 0);
    if (pointer->getAddressSpace() != 0 ||
        !pointer->accumulateConstantOffset(pointer->getDataLayout(), bytes) ||
        !bytes.isSignedIntN(step_bits)) {
      return std::nullopt;
    }
    return Step{.from = pointer->getPointerOperand(), .bytes = bytes.getSExtValue()};
  }
  llvm::Value* from = nullptr;
  const llvm::APInt* count = nullptr;
  if (!pattern::match(value, pattern::m_AddLike(pattern::m_Value(from), pattern::m_APInt(count))) ||
      count->isNegative() || !count->isSignedIntN(step_bits)) {
    return std::nullopt;
  }
  // A narrow index that wraps would jump back.
  if (const auto* sum = llvm::dyn_cast<llvm::OverflowingBinaryOperator>(value)) {
    if (addressing.extension == Extension::sign && !sum->hasNoSignedWrap()) return std::nullopt;
    if (addressing.extension == Extension::zero && !sum->hasNoUnsignedWrap()) return std::nullopt;
  }
  return Step{.from = from, .bytes = count->getSExtValue() * addressing.scale};
}

// Returns the value that varies in `base`, and how it becomes that address.
std::pair<llvm::Value*, Addressing> split_address(llvm::Value* base, const llvm::Loop& loop) {
  auto* element = llvm::dyn_cast<llvm::GetElementPtrInst>(base);
  const auto is_fixed = [&](const llvm::Value* operand) { return loop.isLoopInvariant(operand); };
  if (element == nullptr || !llvm::all_of(llvm::drop_end(element->operands()), is_fixed)) {
    return {base, {}};
  }
  llvm::Value* index = element->getOperand(element->getNumOperands() - 1);
  const std::int64_t scale = static_cast<std::int64_t>(
      element->getDataLayout().getTypeAllocSize(element->getResultElementType()).getFixedValue());
  if (!index->getType()->isIntegerTy(64) || !llvm::isIntN(step_bits, scale)) return {base, {}};
  Addressing addressing{.element = element, .scale = scale};
  if (llvm::isa<llvm::SExtInst, llvm::ZExtInst>(index)) {
    auto* cast = llvm::cast<llvm::CastInst>(index);
    const bool is_signed = llvm::isa<llvm::SExtInst>(cast) || cast->hasNonNeg();
    addressing.extension = is_signed ? Extension::sign : Extension::zero;
    index = cast->getOperand(0);
  }
  return {index, addressing};
}

// Adds `access` to the cursor that it would belong to, if its address comes from a loop variable.
void add_candidate(const Access& access, const llvm::Loop& loop, std::vector<Cursor>& cursors) {
  const auto [version, addressing] = split_address(access.base, loop);
  Member member{.access = &access, .version = version, .lead = access.offset};
  llvm::PHINode* variable = nullptr;
  for (llvm::Value* value = version; variable == nullptr;) {
    if (loop.isLoopInvariant(value)) return;
    if (auto* choice = llvm::dyn_cast<llvm::PHINode>(value)) {
      if (choice->getParent() == loop.getHeader()) variable = choice;
      value = choice->getIncomingValue(0);
    } else if (const std::optional<Step> step = step_of(value, addressing)) {
      member.lead += step->bytes;
      value = step->from;
    } else {
      return;
    }
  }
  for (Cursor& cursor : cursors) {
    const Access& first = *cursor.members.front().access;
    if (cursor.variable == variable && cursor.addressing == addressing &&
        first.kind == access.kind && is_same_line(first.site.location, access.site.location)) {
      cursor.members.push_back(member);
      return;
    }
  }
  cursors.push_back({.variable = variable, .addressing = addressing, .members = {member}});
}

// What is certain at one point of an iteration.
struct Progress {
  llvm::SmallDenseMap<const llvm::Value*, std::int64_t, 4> distances;
  bool has_advanced = false;

  [[nodiscard]] std::optional<std::int64_t> distance_of(const llvm::Value* version) const {
    const auto found = distances.find(version);
    return found != distances.end() ? std::optional(found->second) : std::nullopt;
  }
};

class CursorProof {
 public:
  CursorProof(const Cursor& cursor, const llvm::Loop& loop) : cursor_(cursor), loop_(loop) {}

  bool holds(const llvm::LoopBlocksRPO& order) {
    const std::int64_t at_header = -cursor_.members.front().lead;
    llvm::ArrayRef<Member> rest = cursor_.members;
    for (llvm::BasicBlock* block : order) {
      Progress now = block == loop_.getHeader()
                         ? Progress{.distances = {{cursor_.variable, at_header}}}
                         : join(*block);
      for (llvm::Instruction& instruction : *block) {
        for (; !rest.empty() && rest.front().access->site.position == &instruction;
             rest = rest.drop_front()) {
          if (!advance(now, rest.front())) return false;
        }
        const std::optional<Step> step = step_of(&instruction, cursor_.addressing);
        if (!step) continue;
        if (const auto distance = now.distance_of(step->from)) {
          now.distances[&instruction] = *distance + step->bytes;
        }
      }
      at_end_[block] = std::move(now);
    }
    const llvm::BasicBlock* latch = loop_.getLoopLatch();
    return at_end_[latch].distance_of(cursor_.variable->getIncomingValueForBlock(latch)) ==
           at_header;
  }

  bool advances_in_every_iteration() { return at_end_[loop_.getLoopLatch()].has_advanced; }

 private:
  static bool advance(Progress& now, const Member& member) {
    if (now.distance_of(member.version) != -member.access->offset) return false;
    for (auto& entry : now.distances)
      entry.second -= static_cast<std::int64_t>(member.access->size);
    now.has_advanced = true;
    return true;
  }

  Progress join(const llvm::BasicBlock& block) {
    // A block that cannot be reached may branch into the loop.
    const auto sources = llvm::to_vector(llvm::make_filter_range(
        llvm::predecessors(&block), [&](const auto* source) { return loop_.contains(source); }));
    Progress joined;
    joined.has_advanced =
        llvm::all_of(sources, [&](const auto* source) { return at_end_[source].has_advanced; });
    const auto keep_if_agreed = [&](const llvm::Value* version) {
      const auto from = [&](const llvm::BasicBlock* source) {
        return at_end_[source].distance_of(version->DoPHITranslation(&block, source));
      };
      const std::optional<std::int64_t> distance = from(sources.front());
      if (distance && llvm::all_of(sources, [&](auto* each) { return from(each) == distance; })) {
        joined.distances[version] = *distance;
      }
    };
    for (const auto& entry : at_end_.lookup(sources.front()).distances) keep_if_agreed(entry.first);
    for (const llvm::PHINode& choice : block.phis()) keep_if_agreed(&choice);
    return joined;
  }

  const Cursor& cursor_;
  const llvm::Loop& loop_;
  llvm::DenseMap<const llvm::BasicBlock*, Progress> at_end_;
};

// Whether each iteration of `loop` goes further through some array.
bool walks_an_array(const llvm::Loop& loop, const LoopAnalyses& analyses) {
  const auto walks = [&](llvm::Instruction& instruction) {
    const std::optional<MemoryOperand> operand = memory_operand(instruction);
    if (!operand) return false;
    const auto* address =
        llvm::dyn_cast<llvm::SCEVAddRecExpr>(analyses.evolution.getSCEV(operand->address));
    return address != nullptr && address->getLoop() == &loop &&
           analyses.evolution.isKnownNonZero(address->getStepRecurrence(analyses.evolution));
  };
  return llvm::any_of(loop.blocks(), [&](llvm::BasicBlock* block) {
    return analyses.dominators.dominates(block, loop.getLoopLatch()) && llvm::any_of(*block, walks);
  });
}

// The loop may never use its variable's first value, which may then be undefined.
llvm::Value* first_address(const Cursor& cursor, llvm::BasicBlock* preheader) {
  Builder builder(preheader->getTerminator());
  llvm::Value* value = cursor.variable->getIncomingValueForBlock(preheader);
  if (const llvm::GetElementPtrInst* element = cursor.addressing.element) {
    llvm::SmallVector<llvm::Value*> indices(element->indices());
    indices.back() = builder.CreateIntCast(value, builder.getInt64Ty(),
                                           cursor.addressing.extension == Extension::sign);
    value = builder.CreateGEP(element->getSourceElementType(), element->getOperand(0), indices);
  }
  return builder.CreateFreeze(
      builder.CreatePtrAdd(value, builder.getInt64(cursor.members.front().lead)));
}

// The walk counts bytes, each access just before it is made. Its current iteration is empty, so the
// engine adds nothing to them.
void plan_range(const Cursor& cursor, const llvm::Loop& loop, const LoopAnalyses& analyses,
                Plan& plan) {
  const Access& first = *cursor.members.front().access;
  llvm::BasicBlock* preheader = loop.getLoopPreheader();
  llvm::Value* start = first_address(cursor, preheader);
  const llvm::SmallVector<Exit> exits = split_exits(loop, analyses);
  PendingWalk walk{.before_loop = preheader->getTerminator(),
                   .ranges = {{.location = first.site.location,
                               .kind = first.kind,
                               .first = start,
                               .step = 1,
                               .size = 0}}};

  llvm::Value* zero = Builder(preheader).getInt64(0);
  llvm::SSAUpdater touched;
  touched.Initialize(zero->getType(), "touched");
  touched.AddAvailableValue(preheader, zero);
  llvm::SmallVector<llvm::Instruction*> first_in_block;
  for (const Member& member : cursor.members) {
    llvm::Instruction* position = member.access->site.position;
    const bool continues = touched.HasValueForBlock(position->getParent());
    llvm::Instruction* count = llvm::BinaryOperator::CreateAdd(
        continues ? walk.counts.back() : zero,
        llvm::ConstantInt::get(zero->getType(), member.access->size), "", position->getIterator());
    if (!continues) first_in_block.push_back(count);
    touched.AddAvailableValue(position->getParent(), count);
    walk.counts.push_back(count);
  }
  for (llvm::Instruction* count : first_in_block) touched.RewriteUse(count->getOperandUse(0));

  for (const Exit& exit : exits) {
    plan.ranges.push_back({.site = {.position = exit.position, .location = first.site.location},
                           .kind = first.kind,
                           .address = start,
                           .size = touched.GetValueAtEndOfBlock(exit.from)});
    walk.exits.push_back(exit.position);
  }
  plan.walks.push_back(std::move(walk));
}

}  // namespace

llvm::SmallVector<const Access*> check_cursors_at_exits(llvm::Loop& loop,
                                                        llvm::ArrayRef<const Access*> accesses,
                                                        const LoopAnalyses& analyses, Plan& plan) {
  if (!loop_cursors || loop.getNumBlocks() > block_limit || !has_few_plain_exits(loop)) return {};
  llvm::DenseMap<const llvm::Instruction*, llvm::SmallVector<const Access*, 1>> made_by;
  for (const Access* access : accesses) made_by[access->site.position].push_back(access);
  llvm::LoopBlocksRPO order(&loop);
  order.perform(&analyses.loops);
  std::vector<Cursor> cursors;
  for (const llvm::BasicBlock* block : order) {
    for (const llvm::Instruction& instruction : *block) {
      for (const Access* access : made_by.lookup(&instruction))
        add_candidate(*access, loop, cursors);
    }
  }

  llvm::SmallVector<const Access*> replaced;
  for (const Cursor& cursor : cursors) {
    CursorProof proof(cursor, loop);
    if (!is_worth_a_range(loop, cursor.members.size(), analyses) || !proof.holds(order)) continue;
    // At exit the engine can only wait for another thread's walk, so the loop must not idle.
    if (!proof.advances_in_every_iteration() && !walks_an_array(loop, analyses)) continue;
    plan_range(cursor, loop, analyses, plan);
    for (const Member& member : cursor.members) replaced.push_back(member.access);
  }
  return replaced;
}

}  // namespace heddle::pass
