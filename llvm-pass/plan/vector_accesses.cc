#include "llvm-pass/plan/vector_accesses.h"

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
  } else {
    add_lanes(whole, used_lanes(&load, 0), plan);
  }
}

void add_vector_intrinsic(llvm::IntrinsicInst& intrinsic, UnsharedMemory& unshared, Plan& plan) {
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
