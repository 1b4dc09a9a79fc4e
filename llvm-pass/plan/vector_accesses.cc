#include "llvm-pass/plan/vector_accesses.h"

#include <llvm/Analysis/Loads.h>

#include "llvm-pass/target.h"

namespace heddle::pass {
namespace {

constexpr unsigned use_depth_limit = 4;

bool works_lane_by_lane(const llvm::User* user, unsigned lanes) {
  return llvm::isa<llvm::BinaryOperator, llvm::UnaryOperator, llvm::CastInst, llvm::CmpInst,
                   llvm::FreezeInst>(user) &&
         user->getType()->isVectorTy() && lane_count(user) == lanes;
}

// NOLINTNEXTLINE(misc-no-recursion): `depth` bounds it.
llvm::APInt used_lanes(const llvm::Value* vector, unsigned depth) {
  const unsigned lanes = lane_count(vector);
  llvm::APInt used(lanes, 0);
  if (depth == use_depth_limit || vector->use_empty()) return ~used;
  for (const llvm::Use& use : vector->uses()) {
    const llvm::User* user = use.getUser();
    if (const auto* shuffle = llvm::dyn_cast<llvm::ShuffleVectorInst>(user)) {
      const llvm::APInt results = used_lanes(shuffle, depth + 1);
      for (const auto [result, source] : llvm::enumerate(shuffle->getShuffleMask())) {
        if (source >= 0 && results[result] && source / lanes == use.getOperandNo()) {
          used.setBit(source % lanes);
        }
      }
    } else if (works_lane_by_lane(user, lanes)) {
      used |= used_lanes(user, depth + 1);
    } else if (llvm::isa<llvm::ExtractElementInst>(user) &&
               llvm::isa<llvm::ConstantInt>(user->getOperand(1))) {
      used.setBit(llvm::cast<llvm::ConstantInt>(user->getOperand(1))->getLimitedValue(lanes - 1));
    } else {
      return llvm::APInt::getAllOnes(lanes);
    }
  }
  return used;
}

bool is_masked_use(const llvm::Use& use) {
  if (const auto* select = llvm::dyn_cast<llvm::SelectInst>(use.getUser())) {
    return use.getOperandNo() != 0 && select->getCondition()->getType()->isVectorTy();
  }
  const auto* store = llvm::dyn_cast<llvm::IntrinsicInst>(use.getUser());
  return store != nullptr && store->getIntrinsicID() == llvm::Intrinsic::masked_store &&
         use.getOperandNo() == 0;
}

llvm::Value* mask_of(const llvm::Use& use) {
  auto* user = llvm::cast<llvm::Instruction>(use.getUser());
  if (auto* store = llvm::dyn_cast<llvm::CallBase>(user)) {
    return store->getArgOperand(store->arg_size() - 1);
  }
  llvm::Value* condition = user->getOperand(0);
  return use.getOperandNo() == 1 ? condition : Builder(user).CreateNot(condition);
}

bool follows_quietly(const llvm::Instruction& first, const llvm::Instruction& second) {
  return first.getParent() == second.getParent() &&
         llvm::none_of(llvm::make_range(first.getIterator(), second.getIterator()),
                       [](const llvm::Instruction& each) {
                         return each.isAtomic() || (llvm::isa<llvm::CallBase>(each) &&
                                                    !llvm::isa<llvm::IntrinsicInst>(each));
                       });
}

// The optimiser drops the mask of a load that cannot fault. If `load` may be such a one, and its
// lanes matter only under masks, returns the uses that apply them.
llvm::SmallVector<const llvm::Use*> find_masked_uses(const llvm::LoadInst& load) {
  if (!llvm::isDereferenceablePointer(load.getPointerOperand(), load.getType(),
                                      load.getDataLayout())) {
    return {};
  }
  llvm::SmallVector<const llvm::Use*> masked;
  llvm::SmallSetVector<const llvm::Value*, 8> derived;
  derived.insert(&load);
  for (std::size_t next = 0; next < derived.size(); ++next) {
    for (const llvm::Use& use : derived[next]->uses()) {
      const auto* user = llvm::cast<llvm::Instruction>(use.getUser());
      if (is_masked_use(use) && follows_quietly(load, *user)) {
        masked.push_back(&use);
      } else if (works_lane_by_lane(user, lane_count(&load))) {
        derived.insert(user);
      } else {
        return {};
      }
    }
  }
  return masked;
}

// Adds one access for each run of neighbouring lanes.
void add_lanes(const Access& whole, const llvm::APInt& lanes, Plan& plan) {
  const std::uint64_t lane_size = whole.size / lanes.getBitWidth();
  for (unsigned first = 0; first < lanes.getBitWidth();) {
    const unsigned run = lanes.lshr(first).countr_one();
    if (run != 0) plan.accesses.push_back(part_of(whole, first * lane_size, run * lane_size));
    first += run + 1;
  }
}

std::optional<llvm::APInt> constant_lanes(llvm::Value* mask) {
  const auto* constant = llvm::dyn_cast<llvm::Constant>(mask);
  if (constant == nullptr) return std::nullopt;
  llvm::APInt lanes(lane_count(mask), 0);
  for (const unsigned lane : llvm::seq(lanes.getBitWidth())) {
    const llvm::Constant* bit = constant->getAggregateElement(lane);
    if (bit == nullptr || llvm::isa<llvm::ConstantExpr>(bit)) return std::nullopt;
    lanes.setBitVal(lane, bit->isOneValue());
  }
  return lanes;
}

std::optional<MaskedAccess> describe(llvm::IntrinsicInst& intrinsic) {
  const auto masked = [&](AccessKind kind, unsigned address, unsigned mask, llvm::Value* data) {
    llvm::Type* lane = data->getType()->getScalarType();
    return MaskedAccess{.site = site_of(intrinsic),
                        .kind = kind,
                        .address = intrinsic.getArgOperand(address),
                        .mask = intrinsic.getArgOperand(mask),
                        .lane_size = intrinsic.getDataLayout().getTypeStoreSize(lane)};
  };
  // Some releases have an alignment before the mask, which is therefore counted from the end.
  switch (intrinsic.getIntrinsicID()) {
    case llvm::Intrinsic::masked_load:
    case llvm::Intrinsic::masked_gather:
    case llvm::Intrinsic::masked_expandload:
      return masked(AccessKind::read, 0, intrinsic.arg_size() - 2, &intrinsic);
    case llvm::Intrinsic::masked_store:
    case llvm::Intrinsic::masked_scatter:
    case llvm::Intrinsic::masked_compressstore:
      return masked(AccessKind::write, 1, intrinsic.arg_size() - 1, intrinsic.getArgOperand(0));
    default:
      return target::describe_intrinsic(intrinsic);
  }
}

// The active lanes lie side by side in memory, from the first address.
RangeAccess packed_range(const MaskedAccess& access) {
  Builder builder(access.site.position);
  llvm::Value* bits =
      builder.CreateBitCast(access.mask, builder.getIntNTy(lane_count(access.mask)));
  llvm::Value* count = builder.CreateZExtOrTrunc(
      builder.CreateUnaryIntrinsic(llvm::Intrinsic::ctpop, bits), builder.getInt64Ty());
  return {.site = access.site,
          .kind = access.kind,
          .address = access.address,
          .size = builder.CreateMul(count, builder.getInt64(access.lane_size))};
}

}  // namespace

void add_vector_load(llvm::LoadInst& load, const Access& whole, Plan& plan) {
  llvm::Type* lane = load.getType()->getScalarType();
  if (load.isVolatile() || !load.getDataLayout().typeSizeEqualsStoreSize(lane)) {
    plan.accesses.push_back(whole);
    return;
  }
  const llvm::SmallVector<const llvm::Use*> masked_uses = find_masked_uses(load);
  if (masked_uses.empty()) add_lanes(whole, used_lanes(&load, 0), plan);
  for (const llvm::Use* use : masked_uses) {
    plan.masked.push_back({.site = {.position = llvm::cast<llvm::Instruction>(use->getUser()),
                                    .location = whole.site.location},
                           .kind = AccessKind::read,
                           .address = load.getPointerOperand(),
                           .mask = mask_of(*use),
                           .lane_size = whole.size / lane_count(&load)});
  }
}

void add_vector_intrinsic(llvm::IntrinsicInst& intrinsic, const UnsharedMemory& unshared,
                          Plan& plan) {
  const std::optional<MaskedAccess> access = describe(intrinsic);
  if (!access || !unshared.needs_check(access->address, access->kind)) return;
  const llvm::Intrinsic::ID id = intrinsic.getIntrinsicID();
  const std::optional<llvm::APInt> lanes = constant_lanes(access->mask);
  if (id == llvm::Intrinsic::masked_expandload || id == llvm::Intrinsic::masked_compressstore) {
    plan.ranges.push_back(packed_range(*access));
  } else if (lanes && access->address->getType()->isPointerTy()) {
    const std::uint64_t size = lanes->getBitWidth() * access->lane_size;
    add_lanes(make_access(access->site, access->kind, access->address, size, llvm::Align()), *lanes,
              plan);
  } else {
    plan.masked.push_back(*access);
  }
}

}  // namespace heddle::pass
