#include "runtime/interpose/prebuilt/instructions.h"

#include <gtest/gtest.h>

#include <vector>

namespace heddle::runtime {
namespace {

using Bytes = std::vector<std::uint8_t>;

// The assembler encodes each instruction, after a byte that gives its size.
#define ASSEMBLE(name, ...)                                                \
  asm(".pushsection .rodata\n" #name ":\n.irp instruction, " #__VA_ARGS__  \
      "\n"                                                                 \
      ".byte 2f - 1f\n1: \\instruction\n2:\n.endr\n.byte 0\n.popsection"); \
  extern "C" const std::uint8_t name[]

// Many of these hold the bytes of a lock prefix or of an exchange.
ASSEMBLE(harmless, "ret", "ret $0xf0", "enter $0x87, $0", "mov $0xf0, %al", "mov $0x87f0, %ax",
         "mov $0x050f87f0, %eax", "movabs $0xf0f0f0f0f0f0f0f0, %r9",
         "movabs 0xf0f0f0f0f0f0f0f0, %al", "mov -0x10(%rbp), %rax", "mov %esi, %eax",
         "mov 0x87(%rdi,%rax,8), %r8", "mov 0xf0(,%rax,8), %r8", "lea 0xf0(%rip), %rax",
         "movw $0xf0, (%rsp)", "movq $0xf0, 8(%r13)", "and $-16, %rsp", "testb $0xf0, (%rdi)",
         "testw $0xf0f0, (%rdi)", "testl $0xf0f0, (%rdi)", "notl (%rdi)",
         "imul $0xf000, %eax, %edx", "xchg %rsi, %rdx", "ja .+0x10f0", "jmp .-14", "call .+0x87",
         "pop (%rax)", "endbr64", "nopw %cs:0xf0(%rax,%rax)", "bt $0x87, %eax",
         "shld $0xf0, %eax, (%rdi)", "sfence", "pshufd $0xf0, %xmm1, %xmm2",
         "pshufb 0xf0(%rdi), %xmm2", "palignr $0xf0, %xmm1, %xmm2", "vzeroupper",
         "vpshufd $0xf0, %ymm1, %ymm2", "vpshufb %ymm9, %ymm1, %ymm2",
         "vperm2i128 $0xf0, %ymm9, %ymm1, %ymm2", "vpternlogd $0xf0, 64(%rdi), %zmm1, %zmm2",
         "vaddph %zmm3, %zmm1, %zmm2", "vprotd $0xf0, %xmm1, %xmm2", "fldt -0x10(%rbp)");

ASSEMBLE(ordering, "lock incl (%rdi)", "lock cmpxchg %rcx, 8(%rdi)", "lock addw $1, %fs:(%rax)",
         "lock cmpxchg16b (%rdi)", "xchg %al, (%rdi)", "xchg %r8, 0x100(%rip)", "mfence",
         "syscall");

std::vector<Bytes> instructions_at(const std::uint8_t* next) {
  std::vector<Bytes> all;
  for (; *next != 0; next += 1 + *next) all.emplace_back(next + 1, next + 1 + *next);
  return all;
}

TEST(Instructions, HaveTheSizesThatTheAssemblerGaveThem) {
  for (const std::uint8_t* list : {harmless, ordering}) {
    const std::vector<Bytes> all = instructions_at(list);
    ASSERT_GE(all.size(), 8U);
    for (Bytes bytes : all) {
      SCOPED_TRACE(testing::PrintToString(bytes));
      const std::size_t size = bytes.size();
      bytes.resize(32, 0xf0);
      EXPECT_EQ(decode_instruction(bytes).size, size);
      EXPECT_EQ(decode_instruction(bytes).may_order, list == ordering);
    }
  }
}

TEST(Instructions, AreFoundAmongOthers) {
  Bytes code;
  for (const Bytes& each : instructions_at(harmless))
    code.insert(code.end(), each.begin(), each.end());
  EXPECT_FALSE(has_ordering_instruction(code));
  const Bytes last = instructions_at(ordering).front();
  code.insert(code.end(), last.begin(), last.end());
  EXPECT_TRUE(has_ordering_instruction(code));
}

TEST(Instructions, ThatAreCutShortEndWithTheCode) {
  for (const Bytes& whole : instructions_at(harmless)) {
    for (std::size_t size = 1; size < whole.size(); size++) {
      const std::size_t decoded = decode_instruction({whole.data(), size}).size;
      EXPECT_TRUE(decoded >= 1 && decoded <= size) << testing::PrintToString(whole);
    }
  }
}

}  // namespace
}  // namespace heddle::runtime
