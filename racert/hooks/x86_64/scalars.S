// The hooks of abi.h for accesses of 1, 2, 4 and 8 bytes.
//
// Each does the commonest cases of add_access() in far fewer instructions than the compiler
// needs, most of all because it saves few registers. In any other case it jumps to its twin in
// ../scalars.cc, which starts again.
//
//   r11  the Thread       rdi  the word's address     rsi  the new record
//   rdx  the Task         rax  the word's old value   rcx  scratch
#include "racert/hooks/x86_64/macros.inc"

#define NEED(write, log, index) STATE(STATE_NEEDS + 256 * write + 64 * log)(, index, 8)

#define SAVED_ADDRESS 0(%rsp)
#define RETURN_ADDRESS 40(%rsp)

// In the red zone, which signal handlers spare.
#define OWN_MARKS -8(%rsp)
#define SHARED_WORD -16(%rsp)

#define STAMP_END (STAMP_SHIFT + STAMP_BITS)

.macro save_the_rest
  save %rcx
  save %rdx
  save %rsi
  save %rdi
.endm

// Restores every register, and ends with `instruction`.
.macro exit instruction:vararg
  .cfi_remember_state
  restore %rdi
  restore %rsi
  restore %rdx
  restore %rcx
  restore %rax
  \instruction
  .cfi_restore_state
.endm

.macro leave_engine name
  movl $0, THREAD_ACTIVITY(%r11)
  cmpb $0, THREAD_CHORES(%r11)
  jne .L\name\()_outside
  exit ret
.endm

// RecentSites::find(). Leaves the site at the top of `entry`, and destroys `key`.
.macro find_site name, key, key32, entry, entry32
  mov \key32, \entry32
  and $(RECENT_SITES_COUNT - 1) * 4, \entry32
  mov THREAD_RECENT_SITES(%r11, \entry, 2), \entry
  xor \entry, \key
  shl $64 - SITE_SHIFT, \key
  jnz .L\name\()_fail
.endm

// try_enter(), and the access's record. Its stamp and bytes are the bits of the key that it needs.
.macro enter_with_record name, write, log, leaf
  .if \log > 0
    test $(1 << \log) - 1, %dil
    jnz .L\name\()_outside
  .endif
  mov THIS_THREAD, %r11
  cmpl $0, THREAD_ACTIVITY(%r11)
  jne .L\name\()_outside
  movl $BUSY, THREAD_ACTIVITY(%r11)
  cmpl $0, heddle_world_stopping(%rip)
  jne .L\name\()_fail
  mov THREAD_TASK(%r11), %rdx
  mov TASK_STAMP(%rdx), %ecx
  mov %ecx, TASK_LAST_RECORDED(%rdx)
  mov STATE(STATE_TOP), %rcx
  mov FRAME_HASH(%rcx), %rcx
  add TASK_HOOK_SALT(%rdx), %rcx
  add RETURN_ADDRESS, %rcx
  .if \leaf
    imul $CALLER_MULTIPLIER, %rsi, %rsi
    lea (\write + 1) * KIND_MULTIPLIER(%rcx, %rsi), %rcx
  .else
    add $(\write + 1) * KIND_MULTIPLIER, %rcx
  .endif
  find_site \name, %rcx, %ecx, %rsi, %esi
  and site_field(%rip), %rsi
  .if \log == 3
    mov STATE(STATE_NEEDS + 256 * \write + 64 * \log), %rcx
  .else
    mov %edi, %ecx
    and $7, %ecx
    mov NEED(\write, \log, %rcx), %rcx
    and $-8, %rdi
  .endif
  and STATE(STATE_KEY), %rcx
  or %rcx, %rsi
.endm

// widen(), of rax, with its flag. rcx holds that XOR the record, and both are plain with one stamp.
// Ends at `store`, or after itself, with rdx destroyed.
.macro widen name, write, store
  shr $SITE_SHIFT, %rcx
  jz 1f
  .if \write
    mov %esi, %ecx
    not %ecx
    test %cl, %al
    jz .L\name\()_replace
  .endif
  mov %rax, %rdx
  not %rdx
  and %rsi, %rdx
  .if \write
    shr $WRITTEN_SHIFT, %rdx
  .endif
  movzbl %dl, %edx
  mov %rax, %rcx
  shr $SITE_SHIFT, %rcx
  shld $64 - SITE_SHIFT, %rsi, %rcx
  shl $8, %rcx
  or %rcx, %rdx
  imul mixed_multiplier(%rip), %rdx
  ror $MIXED_ROTATION, %rdx
  find_site \name, %rdx, %edx, %rcx, %ecx
  or %rax, %rsi
  xor %rcx, %rsi
  and below_site(%rip), %rsi
  xor %rcx, %rsi
  jmp \store
1:
  or %rax, %rsi
.endm

// Gives up unless the stamp of rax is known to the task's flat clock, or is of its own slot.
// Destroys rdx.
.macro require_known name
  mov %rax, %rcx
  shl $64 - STAMP_END, %rcx
  shr $64 - STAMP_BITS + STAMP_BITS_IN_BLOCK, %rcx
  shl $2, %ecx
  add slot_table(%rip), %rcx
  mov (%rcx), %ecx
  cmp TASK_SLOT(%rdx), %ecx
  je 1f
  cmp TASK_CLOCK_SIZE(%rdx), %ecx
  jae .L\name\()_fail
  mov TASK_CLOCK_STAMPS(%rdx), %rdx
  mov (%rdx, %rcx, 4), %ecx
  mov %rax, %rdx
  shl $64 - STAMP_END, %rdx
  shr $64 - STAMP_BITS, %rdx
  cmp %ecx, %edx
  ja .L\name\()_fail
1:
.endm

// Sets the zero flag if the new record has every byte that rax has, in the same way.
.macro test_if_replaced
  mov %rsi, %rcx
  not %rcx
  and %rax, %rcx
  test shape_fields(%rip), %rcx
.endm

// is_settled()
.macro require_settled word, value, otherwise
  mov \word, %rcx
  and $-64, %rcx
  cmpq $LOCKED, (%rcx)
  je \otherwise
  cmp (\word), \value
  jne \otherwise
.endm

// try_add_to_word()
.macro add_to_word name, write, log, leaf
  enter_with_record \name, \write, \log, \leaf
  xor STATE(STATE_FLIP), %rdi
  prefetchw (%rdi)  // The exchange would ask for the line only once all before it is done.
  mov (%rdi), %rax
  test %al, %al
  jz .L\name\()_not_plain
  .if \write && \log == 3
    require_known \name
.L\name\()_replace:
  .else
    mov %rax, %rcx
    xor %rsi, %rcx
    test stamp_field(%rip), %rcx
    jz .L\name\()_own
    require_known \name
    test_if_replaced
    jnz .L\name\()_displace
.L\name\()_replace:
    mov %rax, %rcx
    and flag(%rip), %rcx
    or %rcx, %rsi
  .endif
.L\name\()_exchange:
  lock cmpxchg %rsi, (%rdi)  // If it fails, the word is not settled either.
  require_settled %rdi, %rsi, .L\name\()_fail
  leave_engine \name

.L\name\()_not_plain:
  mov %rax, %rcx
  shr $WRITTEN_SHIFT, %rcx
  sub $BIRTH_CODE, %cl
  cmp $STAND_IN_CODE - BIRTH_CODE, %cl
  ja .L\name\()_fail
  require_known \name
  jmp .L\name\()_replace

  .if !(\write && \log == 3)
.L\name\()_own:
    widen \name, \write, .L\name\()_exchange
    jmp .L\name\()_exchange

.L\name\()_displace:
    mov %rax, %rdx
    call heddle_try_add_above
    mov THIS_THREAD, %r11
    test %al, %al
    jz .L\name\()_fail
    leave_engine \name
  .endif

.L\name\()_fail:
  movl $0, THREAD_ACTIVITY(%r11)
.L\name\()_outside:
  exit jmp heddle_slow_\name
.endm

// try_add_to_marks(), for a read.
.macro add_to_marks name, log, leaf
  enter_with_record \name, 0, \log, \leaf
  // A sweep may have come since the first look.
  find_marks %rax, %eax, %rcx, .L\name\()_fail
  mov THREAD_RECENT_MARKS + 8(%rax), %rax
  mov TASK_SLOT(%rdx), %ecx
  cmp MARKS_SLOT(%rax), %ecx
  jne .L\name\()_fail
  xor STATE(STATE_FLIP), %rdi
  mov %rax, OWN_MARKS
  mov (%rdi), %rax
  mov %rax, %rcx
  and shape_fields(%rip), %rcx
  cmp shared_shape(%rip), %rcx
  jne .L\name\()_fail
  mov %rax, %rcx
  shr $SITE_SHIFT, %rcx
  not %ecx
  test %sil, %cl
  jnz .L\name\()_fail
  require_known \name
  mov %rax, SHARED_WORD
  and $511, %edi
  add OWN_MARKS, %rdi
  mov (%rdi), %rax
  test %al, %al
  jz 2f
  mov %rax, %rcx
  xor %rsi, %rcx
  test stamp_field(%rip), %rcx
  jnz 3f
  widen \name, 0, 4f
4:
  xchg %rsi, (%rdi)
  mov SAVED_ADDRESS, %rdx
  and $-8, %rdx
  xor STATE(STATE_FLIP), %rdx
  mov SHARED_WORD, %rax
  require_settled %rdx, %rax, 5f
  leave_engine \name
5:
  mov %rsi, (%rdi)  // The twin would take the mark as proof that all is done.
  jmp .L\name\()_fail
2:
  test %rax, %rax
  jz 4b
  jmp .L\name\()_fail
3:
  test_if_replaced
  jz 4b
  mov OWN_MARKS, %rdx
  mov SHARED_WORD, %rcx
  call heddle_try_sink_mark
  mov THIS_THREAD, %r11
  mov %rcx, SHARED_WORD
  test %al, %al
  jnz 4b
  jmp .L\name\()_fail
.endm

// Returns if `cell` covers the access. Destroys rax and r11.
.macro return_if_covered write, log, cell, otherwise
  mov \cell, %r11
  xor STATE(STATE_KEY), %r11
  mov %edi, %eax
  and $7, %eax
  test NEED(\write, \log, %rax), %r11
  jnz \otherwise
  .cfi_remember_state
  restore %rax
  ret
  .cfi_restore_state
.endm

.macro load_word_address
  mov %rdi, %r11
  and $-8, %r11
  xor STATE(STATE_FLIP), %r11
.endm

.macro hook name, write, log, leaf
  // The inline check, for code that has none.
  begin_function __heddle_test_\name
  save %rax
  load_word_address
  return_if_covered \write, \log, (%r11), .L\name\()_uncovered
  end_function __heddle_test_\name

  begin_function __heddle_\name
  save %rax
.L\name\()_uncovered:
  .if !\write
    find_marks %rax, %eax, %r11, .L\name\()_word
    mov %edi, %r11d
    and $511 & -8, %r11d
    add THREAD_RECENT_MARKS + 8(%rax), %r11
    return_if_covered 0, \log, (%r11), .L\name\()_unmarked
.L\name\()_unmarked:
    load_word_address
    cmpb $0, (%r11)
    je .L\name\()_marks
  .endif
  .cfi_remember_state
.L\name\()_word:
  save_the_rest
  add_to_word \name, \write, \log, \leaf
  .cfi_restore_state
  .if !\write
.L\name\()_marks:
    mov (%r11), %rax
    shr $WRITTEN_SHIFT, %rax
    cmp $SHARED_CODE, %al
    jne .L\name\()_word
    save_the_rest
    add_to_marks \name, \log, \leaf
  .endif
  end_function __heddle_\name
.endm

.macro hooks size, log
  hook read\size, 0, \log, 0
  hook write\size, 1, \log, 0
  hook leaf_read\size, 0, \log, 1
  hook leaf_write\size, 1, \log, 1
.endm

  hooks 1, 0
  hooks 2, 1
  hooks 4, 2
  hooks 8, 3

  .section .data.rel.ro, "aw"
  .p2align 6
slot_table:
  .quad heddle_slot_of_block
stamp_field:
  .quad ((1 << STAMP_BITS) - 1) << STAMP_SHIFT
shape_fields:
  .quad 255 | (255 << WRITTEN_SHIFT)
shared_shape:
  .quad SHARED_CODE << WRITTEN_SHIFT
flag:
  .quad 1 << FLAG_SHIFT
site_field:
  .quad -(1 << SITE_SHIFT)
below_site:
  .quad (1 << SITE_SHIFT) - 1
mixed_multiplier:
  .quad MIXED_MULTIPLIER

  .section .note.GNU-stack, "", @progbits
