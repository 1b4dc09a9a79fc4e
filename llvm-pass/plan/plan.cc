#include "llvm-pass/plan/plan.h"

#include "llvm-pass/plan/accesses.h"
#include "llvm-pass/plan/atomic_library.h"
#include "llvm-pass/plan/fields.h"
#include "llvm-pass/plan/granule_offsets.h"
#include "llvm-pass/plan/loops.h"
#include "llvm-pass/plan/neighbours.h"
#include "llvm-pass/plan/redundancy.h"
#include "llvm-pass/plan/speculation.h"

namespace heddle::pass {
namespace {

bool knows_line(const llvm::Value* value) {
  const auto* instruction = llvm::dyn_cast<llvm::Instruction>(value);
  return instruction != nullptr && has_line(instruction->getDebugLoc());
}

// An access that the optimiser has moved or merged has lost its line. The instruction that uses a
// loaded value, or that computed a stored one, usually belongs to the same statement.
llvm::DebugLoc best_location(llvm::Instruction& instruction) {
  if (knows_line(&instruction)) return instruction.getDebugLoc();
  llvm::SmallVector<llvm::Value*> related(instruction.users());
  for (llvm::User* user : instruction.users()) {
    if (llvm::isa<llvm::PHINode>(user)) llvm::append_range(related, user->users());
  }
  llvm::append_range(related, instruction.operand_values());
  if (const auto* found = llvm::find_if(related, knows_line); found != related.end()) {
    return llvm::cast<llvm::Instruction>(*found)->getDebugLoc();
  }
  llvm::DISubprogram* function = instruction.getFunction()->getSubprogram();
  if (instruction.getDebugLoc() || function == nullptr) return instruction.getDebugLoc();
  return llvm::DILocation::get(instruction.getContext(), 0, 0, function);
}

}  // namespace

Site site_of(llvm::Instruction& instruction) {
  return {.position = &instruction, .location = best_location(instruction)};
}

bool has_line(const llvm::DILocation* location) {
  return location != nullptr && location->getLine() != 0;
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

std::optional<MemoryOperand> memory_operand(llvm::Instruction& instruction) {
  const auto operand = [](auto* access, llvm::Value* value) {
    return MemoryOperand{access->getPointerOperand(), value->getType(), access->getAlign()};
  };
  if (auto* load = llvm::dyn_cast<llvm::LoadInst>(&instruction)) return operand(load, load);
  if (auto* store = llvm::dyn_cast<llvm::StoreInst>(&instruction)) {
    return operand(store, store->getValueOperand());
  }
  if (auto* update = llvm::dyn_cast<llvm::AtomicRMWInst>(&instruction)) {
    return operand(update, update);
  }
  if (auto* exchange = llvm::dyn_cast<llvm::AtomicCmpXchgInst>(&instruction)) {
    return operand(exchange, exchange->getNewValOperand());
  }
  return std::nullopt;
}

Access make_access(const Site& site, AccessKind kind, llvm::Value* address, std::uint64_t size,
                   llvm::Align alignment) {
  const llvm::DataLayout& layout = site.position->getDataLayout();
  llvm::APInt offset(layout.getIndexTypeSizeInBits(address->getType()), 0);
  llvm::Value* base = address->stripAndAccumulateInBoundsConstantOffsets(layout, offset);
  const bool usable = base->getType() == address->getType();
  return {.site = site,
          .kind = kind,
          .base = usable ? base : address,
          .offset = usable ? offset.getSExtValue() : 0,
          .size = size,
          .alignment = alignment,
          .granule_offset = std::nullopt};
}

Access part_of(const Access& whole, std::uint64_t start, std::uint64_t size) {
  Access part = whole;
  part.offset += static_cast<std::int64_t>(start);
  part.size = size;
  part.alignment = llvm::commonAlignment(whole.alignment, start);
  return part;
}

llvm::Value* address_of(const Access& access, Builder& builder) {
  if (access.offset == 0) return access.base;
  return builder.CreatePtrAdd(access.base, builder.getInt64(access.offset));
}

void remove_accesses(Plan& plan, const llvm::DenseSet<const Access*>& removed) {
  std::vector<Access> kept;
  llvm::copy_if(plan.accesses, std::back_inserter(kept),
                [&](const Access& access) { return !removed.contains(&access); });
  plan.accesses = std::move(kept);
}

Plan make_plan(llvm::Function& function, const PrivateObjects& private_objects,
               llvm::FunctionAnalysisManager& analyses) {
  bool changed = expand_atomic_library_calls(function);
  if (speculates_selected_loads) changed |= undo_speculated_loads(function);
  if (changed) analyses.invalidate(function, llvm::PreservedAnalyses::none());
  Plan plan = find_accesses(function, private_objects);
  split_into_fields(plan, *function.getParent());
  guess_granule_offsets(plan, function, analyses);
  remove_redundant_accesses(plan, function, analyses);
  move_checks_out_of_loops(plan, function, analyses);
  merge_neighbours(plan, function, analyses);
  return plan;
}

}  // namespace heddle::pass
