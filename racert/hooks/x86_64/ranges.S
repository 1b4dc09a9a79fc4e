// The hooks of abi.h for ranges. Loops over text and short copies make most of the calls, and mostly
// find the range covered. That is tested here, as in is_covered(); the rest is for ../accesses.cc.
//
//   rdi, rcx  the first and the last byte     r11  what to add to a granule's address for its record
#include "racert/hooks/x86_64/macros.inc"

.macro granule_record byte, record
  mov \byte, \record
  and $-8, \record
  mov (%r11, \record), \record
  xor STATE(STATE_KEY), \record
.endm

.macro range_hook name, write
  begin_function __heddle_\name
  save %rax
  save %rcx
  save %rdx
  cmp $LONGEST_TESTED_RANGE, %rsi
  ja .L\name\()_slow
  lea -1(%rdi, %rsi), %rcx
  mov %rcx, %rax
  xor %rdi, %rax
  cmp $511, %rax
  ja .L\name\()_slow
  .if !\write
    find_marks %rax, %eax, %r11, .L\name\()_words
    not %r11
    add THREAD_RECENT_MARKS + 8(%rax), %r11
    add $512, %r11
    jmp .L\name\()_test
.L\name\()_words:
  .endif
  mov STATE(STATE_FLIP), %r11
  xor %rdi, %r11
  sub %rdi, %r11
.L\name\()_test:
  granule_record %rdi, %rax
  granule_record %rcx, %rdx
  or %rax, %rdx
  test STATE(STATE_NEEDS + 256 * \write + 64 * 3), %rdx
  jnz .L\name\()_edges
.L\name\()_middle:
  cmp $9, %rsi
  ja .L\name\()_long
.L\name\()_covered:
  .cfi_remember_state
  restore %rdx
  restore %rcx
  restore %rax
  ret
  .cfi_restore_state

.L\name\()_long:
  and $-8, %rcx
1:
  sub $8, %rcx
  cmp %rdi, %rcx
  jbe .L\name\()_covered
  mov (%r11, %rcx), %rax
  xor STATE(STATE_KEY), %rax
  test STATE(STATE_NEEDS + 256 * \write + 64 * 3), %rax
  jz 1b
  jmp .L\name\()_slow

// The edges are not wholly covered, but perhaps the bytes in the range are.
.L\name\()_edges:
  save %r8
  lea heddle_edge_needs + 128 * \write(%rip), %r8
  mov %edi, %edx
  and $7, %edx
  mov (%r8, %rdx, 8), %rax
  mov %ecx, %edx
  and $7, %edx
  mov 64(%r8, %rdx, 8), %r8
  mov %ecx, %edx
  xor %edi, %edx
  cmp $7, %edx
  ja 1f
  and %rax, %r8
  mov %r8, %rax
1:
  granule_record %rdi, %rdx
  and %rdx, %rax
  granule_record %rcx, %rdx
  and %r8, %rdx
  restore %r8
  or %rdx, %rax
  jz .L\name\()_middle

.L\name\()_slow:
  restore %rdx
  restore %rcx
  restore %rax
  jmp heddle_slow_\name
  end_function __heddle_\name
.endm

  range_hook read_range, 0
  range_hook write_range, 1

  .section .note.GNU-stack, "", @progbits
