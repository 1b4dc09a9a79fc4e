#include "llvm-pass/target.h"

#include <llvm/Analysis/VectorUtils.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>

namespace heddle::pass::target {
namespace {

constexpr unsigned fs_address_space = 257;

void system_call(Builder& builder, int number, llvm::Value* first, llvm::Value* second,
                 llvm::Value* third) {
  llvm::Type* word = builder.getInt64Ty();
  auto* type = llvm::FunctionType::get(word, {word, word, word, word}, false);
  builder.CreateCall(
      llvm::InlineAsm::get(type, "syscall", "={rax},0,{rdi},{rsi},{rdx},~{rcx},~{r11},~{memory}",
                           /*hasSideEffects=*/true),
      {builder.getInt64(number), first, second, third});
}

// Reads the operands of one intrinsic.
class Decoder {
 public:
  explicit Decoder(llvm::IntrinsicInst& intrinsic) : intrinsic_(&intrinsic), builder_(&intrinsic) {}

  MaskedAccess contiguous(AccessKind kind, llvm::Value* address, llvm::Value* mask,
                          llvm::Value* data) {
    return access(kind, address, active_lanes(mask, lane_count(data)), lane_size(data));
  }

  MaskedAccess whole(AccessKind kind, llvm::Value* address, llvm::Value* data) {
    return access(kind, address, builder_.CreateVectorSplat(1, builder_.getTrue()),
                  intrinsic_->getDataLayout().getTypeStoreSize(data->getType()));
  }

  // Gathers and scatters have their indices third and their scale last. Either the indices or the
  // data may have lanes to spare.
  MaskedAccess indexed(AccessKind kind, llvm::Value* base, llvm::Value* mask, llvm::Value* data) {
    llvm::Value* indices = intrinsic_->getArgOperand(2);
    const unsigned lanes = std::min(lane_count(indices), lane_count(data));
    const auto* scale = llvm::cast<llvm::ConstantInt>(intrinsic_->getArgOperand(4));
    llvm::Type* unit = llvm::ArrayType::get(builder_.getInt8Ty(), scale->getZExtValue());
    llvm::Value* addresses = builder_.CreateGEP(unit, base, first_lanes(indices, lanes));
    return access(kind, addresses, active_lanes(mask, lanes), lane_size(data));
  }

  // `letter` names the width to which each lane is cut: byte, word or doubleword.
  MaskedAccess truncating_store(char letter) {
    const unsigned lanes = lane_count(intrinsic_->getArgOperand(1));
    return access(AccessKind::write, intrinsic_->getArgOperand(0),
                  active_lanes(intrinsic_->getArgOperand(2), lanes),
                  std::uint64_t{1} << llvm::StringRef("bwd").find(letter));
  }

 private:
  MaskedAccess access(AccessKind kind, llvm::Value* address, llvm::Value* mask,
                      std::uint64_t size) {
    return {.site = site_of(*intrinsic_),
            .kind = kind,
            .address = address,
            .mask = mask,
            .lane_size = size};
  }

  static std::uint64_t lane_size(const llvm::Value* data) {
    return data->getType()->getScalarSizeInBits() / 8;
  }

  llvm::Value* first_lanes(llvm::Value* vector, unsigned lanes) {
    if (lane_count(vector) == lanes) return vector;
    return builder_.CreateShuffleVector(vector, llvm::createSequentialMask(0, lanes, 0));
  }

  // A mask is either an integer with a bit for each lane, or a vector whose signs count.
  llvm::Value* active_lanes(llvm::Value* mask, unsigned lanes) {
    llvm::Type* type = mask->getType();
    llvm::Type* integers =
        type->isVectorTy()
            ? llvm::VectorType::getInteger(llvm::cast<llvm::VectorType>(type))
            : llvm::FixedVectorType::get(builder_.getInt1Ty(), type->getIntegerBitWidth());
    return first_lanes(builder_.CreateIsNeg(builder_.CreateBitCast(mask, integers)), lanes);
  }

  llvm::IntrinsicInst* intrinsic_;
  Builder builder_;
};

}  // namespace

bool is_supported(const llvm::Triple& triple) {
  return triple.getArch() == llvm::Triple::x86_64 && triple.isOSLinux() && !triple.isX32();
}

// LLVM's own lowering may add the thread pointer once and keep the sum across a call. An offset in
// the segment's address space is the same for every thread.
llvm::Value* thread_local_pointer(Builder& builder, llvm::StringRef symbol) {
  auto* type = llvm::FunctionType::get(builder.getPtrTy(fs_address_space), false);
  const std::string text = (".weak " + symbol + "\n\tmovq " + symbol + "@gottpoff(%rip), $0").str();
  llvm::CallInst* offset =
      builder.CreateCall(llvm::InlineAsm::get(type, text, "=r", /*hasSideEffects=*/false));
  offset->setDoesNotAccessMemory();
  offset->setDoesNotThrow();
  offset->addFnAttr(llvm::Attribute::WillReturn);
  return offset;
}

llvm::Value* next_instruction(Builder& builder) {
  return builder.CreateCall(llvm::InlineAsm::get(llvm::FunctionType::get(builder.getPtrTy(), false),
                                                 "leaq 0(%rip), $0", "=r",
                                                 /*hasSideEffects=*/true));
}

void exit_with_message(Builder& builder, llvm::StringRef message, int status) {
  llvm::GlobalVariable* text = builder.CreateGlobalString(message);
  text->setComdat(builder.GetInsertBlock()->getParent()->getComdat());
  system_call(builder, SYS_write, builder.getInt64(STDERR_FILENO),
              builder.CreatePtrToInt(text, builder.getInt64Ty()), builder.getInt64(message.size()));
  system_call(builder, SYS_exit_group, builder.getInt64(status), builder.getInt64(0),
              builder.getInt64(0));
  builder.CreateUnreachable();
}

std::optional<MaskedAccess> describe_intrinsic(llvm::IntrinsicInst& intrinsic) {
  using enum AccessKind;
  llvm::StringRef name = intrinsic.getCalledFunction()->getName();
  if (!name.consume_front("llvm.x86.")) return std::nullopt;
  const auto operand = [&](unsigned index) { return intrinsic.getArgOperand(index); };
  Decoder decoder(intrinsic);
  if (name.contains(".maskload."))
    return decoder.contiguous(read, operand(0), operand(1), &intrinsic);
  if (name.contains(".maskstore.")) {
    return decoder.contiguous(write, operand(0), operand(1), operand(2));
  }
  if (name == "sse2.maskmov.dqu")
    return decoder.contiguous(write, operand(2), operand(1), operand(0));
  if (name.contains(".ldu.dq")) return decoder.whole(read, operand(0), &intrinsic);
  if (name == "mmx.movnt.dq" || name.starts_with("directstore")) {
    return decoder.whole(write, operand(0), operand(1));
  }
  if (name.starts_with("avx2.gather.") || name.starts_with("avx512.mask.gather")) {
    return decoder.indexed(read, operand(1), operand(3), &intrinsic);
  }
  if (name.starts_with("avx512.mask.scatter")) {
    return decoder.indexed(write, operand(0), operand(1), operand(3));
  }
  if (name.starts_with("avx512.mask.pmov") && name.contains(".mem.")) {
    return decoder.truncating_store(name.split(".mem.").first.back());
  }
  return std::nullopt;
}

}  // namespace heddle::pass::target
