#include "llvm-pass/emit/checks.h"

#include "llvm-pass/emit/shadow_test.h"
#include "llvm-pass/emit/walks.h"
#include "llvm-pass/plan/calls.h"

namespace heddle::pass {
namespace {

llvm::cl::opt<unsigned> inline_limit(
    "heddle-inline-limit", llvm::cl::init(4000),
    llvm::cl::desc("In a function with more accesses than this, each access calls its hook"));

// The drivers' -race-compact gives every function this.
constexpr llvm::StringLiteral compact_attribute = "heddle-compact";

// Accesses in the order in which they run, with neither a branch nor a call between them.
using Stretch = llvm::SmallVector<const Access*>;

std::vector<Stretch> find_stretches(const Plan& plan, llvm::Function& function) {
  llvm::DenseMap<const llvm::Instruction*, llvm::SmallVector<const Access*, 1>> accesses;
  for (const Access& access : plan.accesses) accesses[access.site.position].push_back(&access);
  std::vector<Stretch> stretches(1);
  for (const llvm::Instruction& instruction : llvm::instructions(function)) {
    llvm::append_range(stretches.back(), accesses.lookup(&instruction));
    if (!stretches.back().empty() && (instruction.isTerminator() || is_real_call(instruction))) {
      stretches.emplace_back();
    }
  }
  return stretches;
}

// The sites that deserve the size of an inline test: not those that only an exception reaches, nor
// those that come just before a throw or the end of the program.
llvm::DenseSet<const llvm::Instruction*> find_warm_positions(const llvm::Function& function) {
  llvm::df_iterator_default_set<const llvm::BasicBlock*> skipped;
  for (const llvm::BasicBlock& block : function) {
    if (block.isEHPad()) skipped.insert(&block);
  }
  llvm::DenseSet<const llvm::Instruction*> warm;
  for (const llvm::BasicBlock* block : llvm::depth_first_ext(&function, skipped)) {
    if (llvm::isa<llvm::UnreachableInst>(block->getTerminator())) continue;
    for (const llvm::Instruction& instruction : *block) warm.insert(&instruction);
  }
  return warm;
}

const char* verb(AccessKind kind) { return kind == AccessKind::write ? "write" : "read"; }

class CheckEmitter {
 public:
  CheckEmitter(ThreadBlock& thread, const Frame& frame,
               llvm::DenseSet<const llvm::Instruction*> warm)
      : test_(thread), frame_(&frame), warm_(std::move(warm)) {}

  void emit(const Stretch& stretch) {
    test_.forget_addresses();
    for (const Access* access : stretch) {
      SiteBuilder builder(access->site);
      check(builder, *access);
    }
  }

  void emit(const RangeAccess& range) {
    SiteBuilder builder(range.site);
    call_range_hook(builder, range);
  }

  void emit(const InterleavedAccess& access) {
    const RangeAccess& span = access.span;
    const std::string prefix = std::string("__heddle_") + verb(span.kind);
    SiteBuilder builder(span.site);
    llvm::Value* covered =
        call_hook(builder, prefix + "_is_covered", builder.getInt8Ty(), {span.address, span.size});
    builder.enter_if_unlikely(builder.CreateIsNull(covered));
    for (const Strand& strand : access.strands) {
      builder.SetCurrentDebugLocation(strand.location);
      llvm::Value* first = builder.CreatePtrAdd(access.origin, builder.getInt64(strand.offset));
      llvm::Value* count =
          builder.CreateAdd(access.iterations, builder.getInt64(strand.ran_once_more ? 1 : 0));
      count = builder.CreateMul(count, builder.getInt64(strand.per_iteration));
      call_hook(builder, prefix + "_strided", builder.getVoidTy(),
                {first, builder.getInt64(strand.size),
                 builder.getInt64(access.stride / strand.per_iteration), count,
                 frame_->caller(builder, span.site.position)});
    }
  }

  void emit_volatile(const Access& access) {
    SiteBuilder builder(access.site);
    test_.forget_addresses();
    if (tests_inline(access)) test_.enter_miss(builder, access);
    call_hook(builder, llvm::Twine("__heddle_") + verb(access.kind) + "_volatile",
              builder.getVoidTy(),
              {address_of(access, builder), builder.getInt64(access.size),
               frame_->caller(builder, access.site.position)});
  }

  void emit(const VptrStore& store) {
    SiteBuilder builder(store.access.site);
    test_.forget_addresses();
    if (tests_inline(store.access)) test_.enter_miss(builder, store.access);
    call_hook(builder, "__heddle_write_vptr", builder.getVoidTy(),
              {address_of(store.access, builder), store.value,
               frame_->caller(builder, store.access.site.position)});
  }

  // Loops over the set bits of the mask, lowest first.
  void emit(const MaskedAccess& access) {
    SiteBuilder builder(access.site);
    const unsigned lanes = lane_count(access.mask);
    llvm::Value* bits =
        builder.CreateBitCast(builder.CreateFreeze(access.mask), builder.getIntNTy(lanes));
    bits = builder.CreateZExt(bits, builder.getIntNTy(llvm::alignTo(lanes, 64)));
    llvm::Value* any = builder.CreateIsNotNull(bits);
    builder.move_to(llvm::SplitBlockAndInsertIfThen(any, builder.GetInsertPoint(), false));
    llvm::PHINode* pending = builder.enter_loop(bits);
    llvm::Value* keep = access.address->getType()->isVectorTy()
                            ? check_lane(builder, access, pending)
                            : check_run(builder, access, pending);
    llvm::Value* rest = builder.CreateAnd(pending, keep);
    builder.leave_loop(pending, rest, builder.CreateIsNotNull(rest));
  }

  void replace(llvm::MemIntrinsic& bulk) {
    SiteBuilder builder(site_of(bulk));
    const char* hook = "__heddle_memset";
    llvm::Value* source = bulk.getArgOperand(1);
    if (llvm::isa<llvm::MemTransferInst>(bulk)) {
      hook = llvm::isa<llvm::MemMoveInst>(bulk) ? "__heddle_memmove" : "__heddle_memcpy";
    } else {
      source = builder.CreateZExt(source, builder.getInt32Ty());
    }
    llvm::Value* size = builder.CreateZExt(bulk.getLength(), builder.getInt64Ty());
    call_hook(builder, hook, builder.getPtrTy(),
              {bulk.getRawDest(), source, size, frame_->caller(builder, &bulk)});
    bulk.eraseFromParent();
  }

 private:
  [[nodiscard]] bool tests_inline(const Access& access) const {
    return access.size <= ShadowTest::largest_size && warm_.contains(access.site.position);
  }

  void check(SiteBuilder& builder, const Access& access) {
    const bool tested = tests_inline(access);
    if (tested) test_.enter_miss(builder, access);
    llvm::SmallVector<llvm::Value*, 2> arguments{address_of(access, builder)};
    if (!is_scalar_size(access.size)) {
      call_range_hook(builder, {.site = access.site,
                                .kind = access.kind,
                                .address = arguments.front(),
                                .size = builder.getInt64(access.size)});
      return;
    }
    const bool is_leaf = !frame_->covers(access.site.position);
    if (is_leaf) arguments.push_back(return_address(builder));
    call_hook(builder,
              llvm::Twine(tested ? "__heddle_" : "__heddle_test_") + (is_leaf ? "leaf_" : "") +
                  verb(access.kind) + llvm::Twine(access.size),
              builder.getVoidTy(), arguments, llvm::CallingConv::PreserveMost);
  }

  void call_range_hook(Builder& builder, const RangeAccess& range) {
    llvm::Value* size = builder.CreateZExt(range.size, builder.getInt64Ty());
    call_hook(builder, llvm::Twine("__heddle_") + verb(range.kind) + "_range", builder.getVoidTy(),
              {range.address, size, frame_->caller(builder, range.site.position)},
              llvm::CallingConv::PreserveMost);
  }

  static llvm::Value* trailing_zeros(Builder& builder, llvm::Value* bits) {
    return builder.CreateTrunc(
        builder.CreateBinaryIntrinsic(llvm::Intrinsic::cttz, bits, builder.getFalse()),
        builder.getInt64Ty());
  }

  // Checks the lowest pending lane, and returns a mask that clears it.
  llvm::Value* check_lane(SiteBuilder& builder, const MaskedAccess& access, llvm::Value* pending) {
    llvm::Value* address =
        builder.CreateExtractElement(access.address, trailing_zeros(builder, pending));
    llvm::Instruction* after = &*builder.GetInsertPoint();
    check(builder, make_access(access.site, access.kind, address, access.lane_size,
                               llvm::commonAlignment(llvm::Align(8), access.lane_size)));
    builder.move_to(after);
    return builder.CreateSub(pending, llvm::ConstantInt::get(pending->getType(), 1));
  }

  // Checks the lowest run of pending lanes, and returns a mask that clears it: adding the run's
  // lowest bit carries through the run and sets the bit after it.
  llvm::Value* check_run(Builder& builder, const MaskedAccess& access, llvm::Value* pending) {
    llvm::Value* lowest = builder.CreateAnd(pending, builder.CreateNeg(pending));
    llvm::Value* carried = builder.CreateAdd(pending, lowest);
    llvm::Value* first = trailing_zeros(builder, pending);
    llvm::Value* count = builder.CreateSub(trailing_zeros(builder, carried), first);
    llvm::Value* lane_size = builder.getInt64(access.lane_size);
    call_range_hook(builder, {.site = access.site,
                              .kind = access.kind,
                              .address = builder.CreatePtrAdd(access.address,
                                                              builder.CreateMul(first, lane_size)),
                              .size = builder.CreateMul(count, lane_size)});
    return carried;
  }

  ShadowTest test_;
  const Frame* frame_;
  llvm::DenseSet<const llvm::Instruction*> warm_;
};

}  // namespace

void emit_checks(const Plan& plan, llvm::Function& function, ThreadBlock& thread,
                 const Frame& frame) {
  llvm::DenseSet<const llvm::Instruction*> warm;
  if (plan.accesses.size() <= inline_limit && !function.hasFnAttribute(compact_attribute)) {
    warm = find_warm_positions(function);
  }
  CheckEmitter emitter(thread, frame, std::move(warm));
  for (const Stretch& stretch : find_stretches(plan, function)) emitter.emit(stretch);
  for (const RangeAccess& range : plan.ranges) emitter.emit(range);
  for (const InterleavedAccess& access : plan.interleaved) emitter.emit(access);
  for (const PendingWalk& walk : plan.walks) emit_walk(walk, thread, frame);
  for (const Access& access : plan.volatiles) emitter.emit_volatile(access);
  for (const MaskedAccess& access : plan.masked) emitter.emit(access);
  for (const VptrStore& store : plan.vptr_stores) emitter.emit(store);
  for (llvm::MemIntrinsic* bulk : plan.bulk_operations) emitter.replace(*bulk);
}

}  // namespace heddle::pass
