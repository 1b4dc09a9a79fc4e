// Each test yields a word that is zero if the access needs no call. The key and the shadow words
// are volatile, since other threads change them; x86 still folds such loads into arithmetic.
#include "llvm-pass/emit/shadow_test.h"

#include <algorithm>
#include <cstddef>

#include "racert/abi.h"

namespace heddle::pass {
namespace {

using abi::granule_size;

llvm::Value* load_word(Builder& builder, llvm::Value* shadow, std::int64_t offset) {
  if (offset != 0) shadow = builder.CreatePtrAdd(shadow, builder.getInt64(offset));
  return builder.CreateAlignedLoad(builder.getInt64Ty(), shadow, llvm::Align(), true, "word");
}

llvm::Value* either(Builder& builder, llvm::Value* so_far, llvm::Value* more) {
  return so_far == nullptr ? more : builder.CreateOr(so_far, more);
}

llvm::Value* integer_address(Builder& builder, const Access& access) {
  return builder.CreatePtrToInt(address_of(access, builder), builder.getInt64Ty());
}

llvm::Value* granule_of(Builder& builder, llvm::Value* address) {
  return builder.CreateAnd(address, ~std::uint64_t{granule_size - 1});
}

}  // namespace

bool is_scalar_size(std::uint64_t size) {
  return llvm::isPowerOf2_64(size) && size <= granule_size;
}

void ShadowTest::enter_miss(SiteBuilder& builder, const Access& access) {
  const auto enter_unless_zero = [&](llvm::Value* word) {
    builder.enter_if_unlikely(builder.CreateIsNotNull(word));
  };
  if (access.granule_offset) {
    enter_unless_zero(test_at_offset(builder, access, *access.granule_offset));
    return;
  }
  if (is_scalar_size(access.size) && access.size < granule_size) {
    enter_unless_zero(test_in_one_granule(builder, access));
    if (access.alignment >= access.size) return;
  }
  enter_unless_zero(access.is_merged ? test_in_two_granules(builder, access)
                                     : test_whole_granules(builder, access));
}

// The address is not masked, so a wrong offset loads parts of two words, which match no key.
llvm::Value* ShadowTest::test_at_offset(Builder& builder, const Access& access, unsigned offset) {
  llvm::Value*& shadow = shadow_bases_[access.base];
  if (shadow == nullptr) {
    shadow = shadow_of(builder, builder.CreatePtrToInt(access.base, builder.getInt64Ty()));
  }
  llvm::Value* key = nullptr;
  llvm::Value* whole = nullptr;
  llvm::Value* missing = nullptr;
  for (std::uint64_t done = 0; done < access.size; offset = 0) {
    const std::uint64_t size = std::min(access.size - done, granule_size - offset);
    llvm::Value* word =
        load_word(builder, shadow, access.offset + static_cast<std::int64_t>(done) - offset);
    if (key == nullptr) key = load_key(builder);
    word = builder.CreateXor(word, key);
    if (size == granule_size) {
      whole = either(builder, whole, word);
    } else {
      word = builder.CreateAnd(word, constant_need(builder, access.kind, size, offset));
      missing = either(builder, missing, word);
    }
    done += size;
  }
  if (whole == nullptr) return missing;
  whole = builder.CreateAnd(whole, constant_need(builder, access.kind, granule_size, 0));
  return either(builder, missing, whole);
}

// Exact for an access within one granule. One that crosses into the next always misses.
llvm::Value* ShadowTest::test_in_one_granule(Builder& builder, const Access& access) {
  llvm::Value* address = integer_address(builder, access);
  llvm::Value* word = load_word(builder, shadow_of(builder, granule_of(builder, address)), 0);
  word = builder.CreateXor(word, load_key(builder));
  llvm::Value* offset = builder.CreateAnd(address, granule_size - 1);
  return builder.CreateAnd(word, table_need(builder, access.kind, access.size, offset));
}

// Exact for up to 8 bytes at any offset, so it passes whenever the tests of their parts would.
llvm::Value* ShadowTest::test_in_two_granules(Builder& builder, const Access& access) {
  llvm::Value* address = integer_address(builder, access);
  llvm::Value* bytes = builder.CreateShl(builder.getInt64((1U << access.size) - 1),
                                         builder.CreateAnd(address, granule_size - 1));
  llvm::Value* key = load_key(builder);
  const auto test = [&](llvm::Value* byte, llvm::Value* need) {
    if (access.kind == AccessKind::write) {
      need = builder.CreateOr(need, builder.CreateShl(need, abi::written_shift));
    }
    llvm::Value* word = load_word(builder, shadow_of(builder, granule_of(builder, byte)), 0);
    return builder.CreateAnd(builder.CreateXor(word, key),
                             builder.CreateOr(need, abi::stamp_field));
  };
  llvm::Value* first = test(address, builder.CreateAnd(bytes, (1U << granule_size) - 1));
  llvm::Value* last = builder.CreateAdd(address, builder.getInt64(access.size - 1));
  return builder.CreateOr(first, test(last, builder.CreateLShr(bytes, granule_size)));
}

// Asks for all of each granule that the access touches. That is exact for whole words that turn out
// to be aligned, and is soon true of a buffer that a codec or a hash reads at every offset.
llvm::Value* ShadowTest::test_whole_granules(Builder& builder, const Access& access) {
  llvm::Value* shadow = builder.CreatePtrToInt(shadow_of(builder, integer_address(builder, access)),
                                               builder.getInt64Ty());
  const auto granule_at = [&](llvm::Value* byte) {
    return builder.CreateIntToPtr(granule_of(builder, byte), builder.getPtrTy());
  };
  llvm::Value* key = load_key(builder);
  llvm::Value* first = granule_at(shadow);
  llvm::Value* last = granule_at(builder.CreateAdd(shadow, builder.getInt64(access.size - 1)));
  llvm::Value* missing = builder.CreateXor(load_word(builder, last, 0), key);
  for (std::uint64_t done = 0; done < access.size; done += granule_size) {
    llvm::Value* word = load_word(builder, first, static_cast<std::int64_t>(done));
    missing = builder.CreateOr(missing, builder.CreateXor(word, key));
  }
  return builder.CreateAnd(missing, constant_need(builder, access.kind, granule_size, 0));
}

// A need that is one run of low bits becomes a shift. Any other is shorter as a memory operand than
// as a 64-bit constant, and takes no register.
llvm::Value* ShadowTest::constant_need(Builder& builder, AccessKind kind, std::uint64_t size,
                                       unsigned offset) {
  const std::uint64_t need = abi::need(kind == AccessKind::write, size, offset);
  if (llvm::isMask_64(need) || !is_scalar_size(size)) return builder.getInt64(need);
  return table_need(builder, kind, size, builder.getInt64(offset));
}

llvm::Value* ShadowTest::table_need(Builder& builder, AccessKind kind, std::uint64_t size,
                                    llvm::Value* offset) {
  using Table = decltype(abi::ThreadState::needs);
  const std::size_t row = offsetof(abi::ThreadState, needs) +
                          (kind == AccessKind::write ? sizeof(Table::value_type) : 0) +
                          (llvm::Log2_64(size) * sizeof(Table::value_type::value_type));
  llvm::Type* word = builder.getInt64Ty();
  return builder.CreateLoad(word, builder.CreateGEP(word, thread_->field(builder, row), offset),
                            "need");
}

llvm::Value* ShadowTest::shadow_of(Builder& builder, llvm::Value* address) {
  llvm::Value* flip =
      builder.CreateLoad(builder.getInt64Ty(),
                         thread_->field(builder, offsetof(abi::ThreadState, shadow_flip)), "flip");
  return builder.CreateIntToPtr(builder.CreateXor(address, flip), builder.getPtrTy(), "shadow");
}

llvm::Value* ShadowTest::load_key(Builder& builder) {
  return builder.CreateLoad(builder.getInt64Ty(),
                            thread_->field(builder, offsetof(abi::ThreadState, key)), true, "key");
}

}  // namespace heddle::pass
