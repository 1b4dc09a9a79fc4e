// The search finds every value that may point into the local, regardless of the order in which
// instructions run. Such a pointer may be stored only where the destination is certain to be a
// local too. That one is then followed in the same way, and a load from the bytes that hold the
// pointer yields the pointer again. So every copy of the address is known, or the search fails.
#include "llvm-pass/plan/escapes.h"

#include <llvm/Analysis/MemoryBuiltins.h>

#include <algorithm>
#include <cstdint>

namespace heddle::pass {
namespace {

// The work that one local may cost, in uses visited and pairs compared.
constexpr int step_limit = 4096;

// Offsets into an object, with both ends included.
struct Interval {
  static constexpr std::int64_t far = std::int64_t{1} << 40;  // Stands for no bound.
  std::int64_t low;
  std::int64_t high;

  [[nodiscard]] Interval plus(Interval other) const {
    const auto is_open = [](std::int64_t end) { return end <= -far || end >= far; };
    return {.low = is_open(low) || is_open(other.low) ? -far : low + other.low,
            .high = is_open(high) || is_open(other.high) ? far : high + other.high};
  }

  [[nodiscard]] bool overlaps(Interval other) const {
    return low <= other.high && other.low <= high;
  }
};

constexpr Interval anywhere{.low = -Interval::far, .high = Interval::far};
constexpr Interval onwards{.low = 0, .high = Interval::far};

Interval first_bytes(std::uint64_t size) {
  return {.low = 0,
          .high = static_cast<std::int64_t>(std::min<std::uint64_t>(size - 1, Interval::far))};
}

Interval offset_of(const llvm::GetElementPtrInst& step) {
  const llvm::DataLayout& layout = step.getDataLayout();
  llvm::APInt offset(layout.getIndexTypeSizeInBits(step.getType()), 0);
  if (step.accumulateConstantOffset(layout, offset)) {
    return {.low = offset.getSExtValue(), .high = offset.getSExtValue()};
  }
  const auto is_positive = [&](const llvm::Value* index) {
    return llvm::isKnownNonNegative(index, layout);
  };
  const bool advances =
      step.hasNoUnsignedWrap() || (step.isInBounds() && llvm::all_of(step.indices(), is_positive));
  return advances ? onwards : anywhere;
}

// A comparison, or a distance within one object, cannot be made into an address again.
bool hides_address(const llvm::PtrToIntInst& number) {
  const auto object_of = [](const llvm::Value* operand) -> const llvm::Value* {
    const auto* cast = llvm::dyn_cast<llvm::PtrToIntOperator>(operand);
    return cast != nullptr ? llvm::getUnderlyingObject(cast->getPointerOperand()) : nullptr;
  };
  return llvm::all_of(number.users(), [&](const llvm::User* user) {
    return llvm::isa<llvm::ICmpInst>(user) ||
           (llvm::Operator::getOpcode(user) == llvm::Instruction::Sub &&
            object_of(user->getOperand(0)) == object_of(user->getOperand(1)));
  });
}

// The linker may choose another copy of an inline function, but that one has the same source.
const llvm::Function* body_of(const llvm::CallBase& call) {
  const llvm::Function* callee = call.getCalledFunction();
  const bool is_known = callee != nullptr && !callee->isDeclaration() &&
                        !callee->isInterposable() &&
                        !callee->hasFnAttribute(llvm::Attribute::Naked);
  return is_known ? callee : nullptr;
}

class EscapeSearch {
 public:
  EscapeSearch(const llvm::Value& local, const llvm::TargetLibraryInfo& library)
      : library_(library),
        owner_(llvm::isa<llvm::Argument>(local)
                   ? llvm::cast<llvm::Argument>(local).getParent()
                   : llvm::cast<llvm::Instruction>(local).getFunction()) {
    add_local(&local);
  }

  bool stays_private() {
    while (!pending_.empty()) {
      while (!pending_.empty()) {
        const llvm::Value* pointer = pending_.pop_back_val();
        for (const llvm::Use& use : pointer->uses()) {
          if (!spend() || !follow(use)) return false;
        }
      }
      follow_returns();
      if (!llvm::all_of(stores_, [&](const auto* store) { return follow_stored(*store); })) {
        return false;
      }
    }
    return true;
  }

 private:
  // Where a pointer may point, for each local that the search follows.
  using Targets = llvm::SmallMapVector<const llvm::Value*, Interval, 2>;

  struct Read {
    const llvm::Value* address;
    Interval bytes;
    const llvm::LoadInst* pointer;  // What it yields, if that is a pointer.
  };

  bool spend() { return ++steps_ <= step_limit; }

  void add_local(const llvm::Value* local) { add_target(local, local, {.low = 0, .high = 0}); }

  // An end that moves is given up, so that a loop settles at once.
  void add_target(const llvm::Value* pointer, const llvm::Value* local, Interval offsets) {
    const auto [entry, is_new] = targets_[pointer].insert({local, offsets});
    Interval& known = entry->second;
    const bool is_lower = offsets.low < known.low && known.low > -Interval::far;
    const bool is_higher = offsets.high > known.high && known.high < Interval::far;
    if (is_lower) known.low = -Interval::far;
    if (is_higher) known.high = Interval::far;
    if (is_new || is_lower || is_higher) pending_.insert(pointer);
  }

  void derive(const llvm::Value* to, const llvm::Value* from, Interval shift = {}) {
    for (const auto& [local, offsets] : targets_.lookup(from)) {
      add_target(to, local, offsets.plus(shift));
    }
  }

  void add_read(const llvm::Use& use, Interval bytes, const llvm::LoadInst* pointer = nullptr) {
    reads_.insert({&use, {.address = use.get(), .bytes = bytes, .pointer = pointer}});
  }

  bool follow(const llvm::Use& use) {
    const auto* user = llvm::cast<llvm::Instruction>(use.getUser());
    if (user->isVolatile()) return false;
    if (const auto* call = llvm::dyn_cast<llvm::CallBase>(user)) return follow_call(*call, use);
    switch (user->getOpcode()) {
      case llvm::Instruction::Load:
        add_read(use, first_bytes(user->getDataLayout().getTypeStoreSize(user->getType())),
                 user->getType()->isPointerTy() ? llvm::cast<llvm::LoadInst>(user) : nullptr);
        return true;
      case llvm::Instruction::Store:
        if (use.getOperandNo() == 0) stores_.insert(llvm::cast<llvm::StoreInst>(user));
        return true;
      case llvm::Instruction::AtomicRMW:
      case llvm::Instruction::AtomicCmpXchg:
        add_read(use, onwards);
        return use.getOperandNo() == 0;
      case llvm::Instruction::GetElementPtr:
        if (!user->getType()->isPointerTy()) return false;
        derive(user, use, offset_of(*llvm::cast<llvm::GetElementPtrInst>(user)));
        return true;
      case llvm::Instruction::PHI:
      case llvm::Instruction::Select:
      case llvm::Instruction::Freeze:
        derive(user, use);
        return true;
      case llvm::Instruction::Ret:
        returns_.insert(user);
        return user->getFunction() != owner_;
      case llvm::Instruction::PtrToInt:
        return hides_address(*llvm::cast<llvm::PtrToIntInst>(user));
      default:
        return llvm::isa<llvm::ICmpInst>(user);
    }
  }

  bool follow_call(const llvm::CallBase& call, const llvm::Use& use) {
    if (call.isLifetimeStartOrEnd() || call.isDroppable()) return true;
    if (!call.isArgOperand(&use)) return false;
    const unsigned index = call.getArgOperandNo(&use);
    if (call.isByValArgument(index)) {
      add_read(use, onwards);
      return true;
    }
    // A pointer that is freed is not the one to a local.
    if (llvm::getFreedOperand(&call, &library_) == use.get()) return true;
    if (const llvm::Function* callee = body_of(call); callee != nullptr) {
      if (index >= callee->arg_size()) return false;
      entries_[callee].insert(&call);
      derive(callee->getArg(index), use);
      return true;
    }
    // It does not keep this pointer, but may keep one that it reads through it.
    if (!call.onlyWritesMemory(index)) add_read(use, bytes_read_by(call));
    return call.doesNotCapture(index);
  }

  [[nodiscard]] Interval bytes_read_by(const llvm::CallBase& call) const {
    if (const auto* copy = llvm::dyn_cast<llvm::MemTransferInst>(&call)) {
      const auto* size = llvm::dyn_cast<llvm::ConstantInt>(copy->getLength());
      return size != nullptr ? first_bytes(size->getZExtValue()) : onwards;
    }
    const llvm::Function* callee = call.getCalledFunction();
    llvm::LibFunc known{};
    return callee != nullptr && library_.getLibFunc(*callee, known) ? onwards : anywhere;
  }

  void follow_returns() {
    for (const llvm::Instruction* exit : returns_) {
      for (const llvm::CallBase* call : entries_.lookup(exit->getFunction())) {
        derive(call, exit->getOperand(0));
      }
    }
  }

  // Follows each local that `address` may be in, and fails if it may be anywhere else. Only the
  // calls that lead the search into a function can bring a followed pointer there.
  bool add_holders(const llvm::Value* address) {
    llvm::SmallSetVector<const llvm::Value*, 8> addresses;
    addresses.insert(address);
    for (std::size_t next = 0; next < addresses.size(); ++next) {
      llvm::SmallVector<const llvm::Value*, 4> objects;
      llvm::getUnderlyingObjects(addresses[next], objects);
      for (const llvm::Value* object : objects) {
        if (!spend()) return false;
        if (is_local(object)) {
          add_local(object);
          continue;
        }
        const auto* argument = llvm::dyn_cast<llvm::Argument>(object);
        if (argument == nullptr || argument->getParent() == owner_) return false;
        for (const llvm::CallBase* call : entries_.lookup(argument->getParent())) {
          addresses.insert(call->getArgOperand(argument->getArgNo()));
        }
      }
    }
    return true;
  }

  bool follow_stored(const llvm::StoreInst& store) {
    if (!add_holders(store.getPointerOperand())) return false;
    const Interval size = first_bytes(store.getDataLayout().getPointerSize());
    for (const auto& [holder, offsets] : targets_.lookup(store.getPointerOperand())) {
      for (const Read& read : llvm::make_second_range(reads_)) {
        if (!spend()) return false;
        if (!may_read(read, holder, offsets.plus(size))) continue;
        if (read.pointer == nullptr) return false;
        derive(read.pointer, store.getValueOperand());
      }
    }
    return true;
  }

  bool may_read(const Read& read, const llvm::Value* local, Interval bytes) {
    const Targets& targets = targets_[read.address];
    const auto* found = targets.find(local);
    return found != targets.end() && found->second.plus(read.bytes).overlaps(bytes);
  }

  const llvm::TargetLibraryInfo& library_;
  const llvm::Function* owner_;
  llvm::DenseMap<const llvm::Value*, Targets> targets_;
  llvm::SmallSetVector<const llvm::Value*, 16> pending_;
  llvm::MapVector<const llvm::Use*, Read> reads_;
  llvm::SmallSetVector<const llvm::StoreInst*, 4> stores_;  // Those that store a followed pointer.
  llvm::SmallSetVector<const llvm::Instruction*, 4> returns_;  // Those that return one.
  llvm::DenseMap<const llvm::Function*, llvm::SmallSetVector<const llvm::CallBase*, 2>> entries_;
  int steps_ = 0;
};

}  // namespace

bool is_local(const llvm::Value* object) {
  const auto* argument = llvm::dyn_cast<llvm::Argument>(object);
  return llvm::isa<llvm::AllocaInst>(object) || (argument != nullptr && argument->hasByValAttr());
}

bool may_escape(const llvm::Value& local, const llvm::TargetLibraryInfo& library) {
  return !EscapeSearch(local, library).stays_private();
}

}  // namespace heddle::pass
