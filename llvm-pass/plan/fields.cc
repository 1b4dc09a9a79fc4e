#include "llvm-pass/plan/fields.h"

#include <algorithm>

namespace heddle::pass {
namespace {

// Each entry holds the scope of a wide access, the size of a field, and a tuple of the lines.
constexpr llvm::StringLiteral table_name = "heddle.fields";

const llvm::MDNode* find_entry(const llvm::NamedMDNode& table, llvm::Instruction& instruction) {
  const std::optional<MemoryOperand> operand = memory_operand(instruction);
  if (!operand || !operand->type->isVectorTy()) return nullptr;
  const llvm::DILocalScope* scope = scope_of(instruction);
  for (const llvm::MDNode* entry : table.operands()) {
    if (entry->getOperand(0) == scope) return entry;
  }
  return nullptr;
}

// `access` may be only some lanes of its instruction.
void add_fields(const Access& access, const llvm::MDNode& entry, std::vector<Access>& accesses) {
  const std::uint64_t field_size =
      llvm::mdconst::extract<llvm::ConstantInt>(entry.getOperand(1))->getZExtValue();
  const auto& lines = *llvm::cast<llvm::MDNode>(entry.getOperand(2));
  const Access wide = make_access(access.site, access.kind,
                                  llvm::getLoadStorePointerOperand(access.site.position), 0, {});
  for (std::uint64_t done = 0; done < access.size; done += accesses.back().size) {
    const std::uint64_t start = access.offset - wide.offset + done;
    const std::uint64_t size = std::min(field_size - (start % field_size), access.size - done);
    accesses.push_back(part_of(access, done, size));
    accesses.back().site.location =
        llvm::cast<llvm::DILocation>(lines.getOperand(start / field_size % lines.getNumOperands()));
  }
}

}  // namespace

llvm::DILocalScope* give_own_scope(llvm::Instruction& instruction) {
  llvm::LLVMContext& context = instruction.getContext();
  const llvm::DILocation& old = *instruction.getDebugLoc();
  llvm::DILocalScope* scope = llvm::DILexicalBlock::getDistinct(
      context, old.getScope(), old.getFile(), old.getLine(), old.getColumn());
  instruction.setDebugLoc(
      llvm::DILocation::get(context, old.getLine(), old.getColumn(), scope, old.getInlinedAt()));
  return scope;
}

const llvm::DILocalScope* scope_of(const llvm::Instruction& instruction) {
  const llvm::DILocation* location = instruction.getDebugLoc();
  return location != nullptr ? location->getScope()->getNonLexicalBlockFileScope() : nullptr;
}

void record_fields(llvm::Instruction& wide, std::uint64_t field_size,
                   llvm::ArrayRef<llvm::DILocation*> lines) {
  llvm::LLVMContext& context = wide.getContext();
  llvm::Metadata* size = llvm::ConstantAsMetadata::get(Builder(context).getInt64(field_size));
  llvm::Metadata* tuple = llvm::MDTuple::get(context, llvm::to_vector_of<llvm::Metadata*>(lines));
  wide.getModule()
      ->getOrInsertNamedMetadata(table_name)
      ->addOperand(llvm::MDTuple::get(context, {give_own_scope(wide), size, tuple}));
}

void split_into_fields(Plan& plan, const llvm::Module& module) {
  const llvm::NamedMDNode* table = module.getNamedMetadata(table_name);
  if (table == nullptr) return;
  std::vector<Access> accesses;
  for (const Access& access : plan.accesses) {
    if (const llvm::MDNode* entry = find_entry(*table, *access.site.position)) {
      add_fields(access, *entry, accesses);
    } else {
      accesses.push_back(access);
    }
  }
  plan.accesses = std::move(accesses);
}

void forget_fields(llvm::Module& module) {
  if (llvm::NamedMDNode* table = module.getNamedMetadata(table_name)) table->eraseFromParent();
}

}  // namespace heddle::pass
