// While the vectoriser runs, each member of a record carries two marks. A wide access takes its
// location from one member, so a debug scope tells which record it belongs to. It takes the alias
// scopes of all its members, and these tell at which field it begins.
#include "llvm-pass/plan/interleaving.h"

#include <llvm/ADT/Any.h>

#include <algorithm>
#include <memory>

#include "llvm-pass/llvm.h"
#include "llvm-pass/plan/fields.h"
#include "llvm-pass/plan/records.h"

namespace heddle::pass {
namespace {

llvm::cl::opt<bool> vectorize_fields(
    "heddle-vectorize-fields", llvm::cl::init(true),
    llvm::cl::desc("Let loops over all the fields of an array's elements be vectorised"));

constexpr llvm::StringLiteral vectoriser = "LoopVectorizePass";
constexpr llvm::StringLiteral interleaving_option = "enable-interleaved-mem-accesses";

class MarkedRecords {
 public:
  // Returns whether the function's loops may be interleaved.
  bool mark(llvm::Function& function) {
    function_ = &function;
    const std::optional<std::vector<Record>> records = find_records(function);
    if (!records || records->empty()) return false;
    llvm::MDBuilder metadata(function.getContext());
    llvm::MDNode* domain = metadata.createAnonymousAliasScopeDomain();
    for (const Record& record : *records) {
      Marked& marked = records_.emplace_back(record.field_size, record.field_count);
      for (const auto [access, field] : record.members) {
        llvm::MDNode* mark = metadata.createAnonymousAliasScope(domain);
        llvm::MDNode* aliases = access->getMetadata(llvm::LLVMContext::MD_alias_scope);
        marked.members.push_back({.access = access,
                                  .field = field,
                                  .line = access->getDebugLoc(),
                                  .aliases = aliases,
                                  .mark = mark});
        access->setMetadata(
            llvm::LLVMContext::MD_alias_scope,
            llvm::MDNode::concatenate(aliases, llvm::MDNode::get(function.getContext(), mark)));
        record_in_scope_[give_own_scope(*access)] = records_.size() - 1;
      }
    }
    return true;
  }

  void record_and_unmark() {
    if (records_.empty()) return;
    for (llvm::Instruction& each : llvm::instructions(*function_)) {
      const std::optional<MemoryOperand> operand = memory_operand(each);
      if (!operand || !operand->type->isVectorTy()) continue;
      const auto found = record_in_scope_.find(scope_of(each));
      if (found == record_in_scope_.end()) continue;
      const Marked& record = records_[found->second];
      const std::uint64_t size = each.getDataLayout().getTypeStoreSize(operand->type);
      if (size > record.field_size) record_lines(each, size, record);
    }
    for (const Marked& record : records_) llvm::for_each(record.members, unmark);
    records_.clear();
    record_in_scope_.clear();
  }

 private:
  struct Member {
    llvm::WeakVH access;
    std::size_t field;
    llvm::DILocation* line;
    llvm::MDNode* aliases;  // Those that it had before.
    llvm::MDNode* mark;
  };

  struct Marked {
    std::uint64_t field_size;
    std::size_t field_count;
    llvm::SmallVector<Member, 0> members;
  };

  static void unmark(const Member& member) {
    if (member.access == nullptr) return;
    auto* access = llvm::cast<llvm::Instruction>(member.access);
    access->setDebugLoc(member.line);
    access->setMetadata(llvm::LLVMContext::MD_alias_scope, member.aliases);
  }

  // A wide load may skip some fields, whose lanes get the line of another load that reads them. A
  // store skips none, and neither does an access of just one record, whatever marks it has kept.
  static void record_lines(llvm::Instruction& wide, std::uint64_t size, const Marked& record) {
    const llvm::MDNode* marks = wide.getMetadata(llvm::LLVMContext::MD_alias_scope);
    const bool may_skip = llvm::isa<llvm::LoadInst>(wide) && marks != nullptr &&
                          size > record.field_size * record.field_count;
    llvm::SmallVector<llvm::DILocation*> lines(record.field_count);
    std::size_t first = record.field_count;
    for (const Member& member : record.members) {
      const bool is_part = may_skip && llvm::is_contained(marks->operands(), member.mark);
      if (is_part) first = std::min(first, member.field);
      if (is_part || lines[member.field] == nullptr) lines[member.field] = member.line;
    }
    std::ranges::rotate(lines, lines.begin() + first);
    record_fields(wide, record.field_size, lines);
  }

  llvm::Function* function_ = nullptr;
  std::vector<Marked> records_;
  llvm::DenseMap<const llvm::DILocalScope*, std::size_t> record_in_scope_;
};

}  // namespace

void keep_lines_of_fields(llvm::PassInstrumentationCallbacks* callbacks) {
  auto* interleaves =
      static_cast<llvm::cl::opt<bool>*>(  // NOLINT(*-static-cast-downcast): no RTTI.
          llvm::cl::getRegisteredOptions().lookup(interleaving_option));
  if (interleaves == nullptr || interleaves->getNumOccurrences() != 0) return;
  set_default_option(interleaving_option, "false");
  if (callbacks == nullptr || !vectorize_fields) return;
  const auto records = std::make_shared<MarkedRecords>();
  callbacks->registerBeforeNonSkippedPassCallback([=](llvm::StringRef pass, llvm::Any unit) {
    const auto* function = llvm::any_cast<const llvm::Function*>(&unit);
    if (pass != vectoriser || function == nullptr) return;
    *interleaves = records->mark(const_cast<llvm::Function&>(**function));
  });
  callbacks->registerAfterPassCallback([=](llvm::StringRef pass, const auto&...) {
    if (pass != vectoriser) return;
    *interleaves = false;
    records->record_and_unmark();
  });
}

}  // namespace heddle::pass
