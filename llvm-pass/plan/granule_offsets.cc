#include "llvm-pass/plan/granule_offsets.h"

#include "racert/abi.h"

namespace heddle::pass {
namespace {

constexpr llvm::Align granule_alignment = llvm::Align::Constant<abi::granule_size>();
constexpr std::size_t witness_limit = 16;

unsigned remainder(std::int64_t offset) {
  return static_cast<std::uint64_t>(offset) % abi::granule_size;
}

// Whether a type of the alias analysis holds a member that is aligned to a granule. Such a node is
// a name, followed by each member's node and offset; a scalar's one member is its parent type.
bool has_aligned_member(const llvm::MDNode* root) {
  llvm::SmallVector<const llvm::MDNode*> pending{root};
  llvm::SmallPtrSet<const llvm::MDNode*, 16> seen;
  while (!pending.empty()) {
    for (const llvm::MDOperand& operand : pending.pop_back_val()->operands()) {
      if (operand.equalsStr("any pointer") || operand.equalsStr("long") ||
          operand.equalsStr("long long") || operand.equalsStr("double")) {
        return true;
      }
      const auto* member = llvm::dyn_cast_or_null<llvm::MDNode>(operand);
      if (member != nullptr && seen.insert(member).second) pending.push_back(member);
    }
  }
  return false;
}

class Guesser {
 public:
  Guesser(const Plan& plan, const llvm::DataLayout& layout, const llvm::DominatorTree& dominators)
      : layout_(layout), dominators_(dominators) {
    for (const Access& access : plan.accesses) {
      if (access.alignment < granule_alignment) continue;
      auto& witnesses = aligned_accesses_[access.base];
      if (witnesses.size() < witness_limit) witnesses.push_back(&access);
    }
  }

  std::optional<unsigned> guess(const Access& access) {
    if (access.alignment >= granule_alignment) return 0;
    // This also raises the alignment of a local or a global, where that is allowed.
    if (llvm::getOrEnforceKnownAlignment(access.base, granule_alignment, layout_) >=
        granule_alignment) {
      return remainder(access.offset);
    }
    if (const auto offset = from_neighbour(access)) return offset;
    if (const auto offset = from_alias_tag(access)) return offset;
    return from_field_address(access);
  }

 private:
  // An aligned access on another path shows nothing: the program may have tested the alignment.
  [[nodiscard]] std::optional<unsigned> from_neighbour(const Access& access) const {
    const auto found = aligned_accesses_.find(access.base);
    if (found == aligned_accesses_.end()) return std::nullopt;
    for (const Access* witness : found->second) {
      if (dominators_.dominates(witness->site.position->getParent(),
                                access.site.position->getParent())) {
        return remainder(access.offset - witness->offset);
      }
    }
    return std::nullopt;
  }

  // The tag of a scalar field holds the outermost structure, the field's type and its offset.
  std::optional<unsigned> from_alias_tag(const Access& access) {
    const auto operand = memory_operand(*access.site.position);
    const llvm::MDNode* tag = access.site.position->getMetadata(llvm::LLVMContext::MD_tbaa);
    if (!is_whole_scalar(access, operand) || tag == nullptr || tag->getNumOperands() < 3) {
      return std::nullopt;
    }
    const auto* structure = llvm::dyn_cast<llvm::MDNode>(tag->getOperand(0));
    const auto* offset = llvm::mdconst::dyn_extract<llvm::ConstantInt>(tag->getOperand(2));
    if (structure == nullptr || offset == nullptr) return std::nullopt;
    const auto [entry, is_new] = aligned_types_.try_emplace(structure);
    if (is_new) entry->second = has_aligned_member(structure);
    if (!entry->second) return std::nullopt;
    return remainder(offset->getSExtValue());
  }

  // Unoptimised code, and code that indexes an array of structures, still names the structure.
  [[nodiscard]] std::optional<unsigned> from_field_address(const Access& access) const {
    const auto operand = memory_operand(*access.site.position);
    if (!operand || !is_whole_scalar(access, operand)) return std::nullopt;
    const auto* field = llvm::dyn_cast<llvm::GEPOperator>(operand->address);
    if (field == nullptr || !field->getSourceElementType()->isStructTy() ||
        layout_.getABITypeAlign(field->getSourceElementType()) < granule_alignment) {
      return std::nullopt;
    }
    llvm::SmallVector<llvm::Value*> indices(field->indices());
    if (indices.empty()) return std::nullopt;
    indices.front() = llvm::Constant::getNullValue(indices.front()->getType());
    if (!llvm::all_of(indices, llvm::IsaPred<llvm::ConstantInt>)) return std::nullopt;
    return remainder(layout_.getIndexedOffsetInType(field->getSourceElementType(), indices));
  }

  static bool is_whole_scalar(const Access& access, const std::optional<MemoryOperand>& operand) {
    return operand && (operand->type->isIntOrPtrTy() || operand->type->isFloatingPointTy()) &&
           access.alignment >= access.size;
  }

  const llvm::DataLayout& layout_;
  const llvm::DominatorTree& dominators_;
  llvm::DenseMap<const llvm::Value*, llvm::SmallVector<const Access*>> aligned_accesses_;
  llvm::DenseMap<const llvm::MDNode*, bool> aligned_types_;
};

}  // namespace

void guess_granule_offsets(Plan& plan, llvm::Function& function,
                           llvm::FunctionAnalysisManager& analyses) {
  Guesser guesser(plan, function.getDataLayout(),
                  analyses.getResult<llvm::DominatorTreeAnalysis>(function));
  for (Access& access : plan.accesses) access.granule_offset = guesser.guess(access);
  for (VptrStore& store : plan.vptr_stores)
    store.access.granule_offset = guesser.guess(store.access);
}

}  // namespace heddle::pass
