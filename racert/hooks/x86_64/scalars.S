// The hooks of abi.h for accesses of 1, 2, 4 and 8 bytes.
//
// Each does the commonest cases of try_add(), try_add_contended() and try_mark() in about half of
// the instructions that the compiler needs, most of all because it saves few registers. In any other
// case it leaves the history as it was, and jumps to its twin in ../scalars.cc.
//
//   r11  the Thread             rdx  the Tile, or the Marks     rdi  the word's address
//   rsi  the new record         rax  the word's old value       rcx  scratch
#include "racert/hooks/x86_64/macros.inc"

#define NEED(write, log, index) STATE(STATE_NEEDS + 256 * write + 64 * log)(, index, 8)

#define SAVED_ADDRESS 0(%rsp)
#define SAVED_CALLER 8(%rsp)
#define RETURN_ADDRESS 40(%rsp)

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

// try_enter(), with the tile as the activity.
.macro enter_engine name, log
  .if \log > 0
    test $(1 << \log) - 1, %dil
    jnz .L\name\()_outside
  .endif
  mov THIS_THREAD, %r11
  mov %rdi, %rdx
  shr $9, %rdx
  shl $6, %rdx
  add heddle_address_space + ADDRESS_SPACE_TILES(%rip), %rdx
  cmpq $0, THREAD_ACTIVITY(%r11)
  jne .L\name\()_outside
  mov %rdx, THREAD_ACTIVITY(%r11)
  cmpl $0, heddle_world_stopping(%rip)
  jne .L\name\()_fail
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

// Puts the access's record in rsi. The key's bits that the inline check needs are its stamp and bytes.
.macro make_record name, write, log, leaf
  mov THREAD_TASK(%r11), %rsi
  mov TASK_STAMP(%rsi), %ecx
  mov %ecx, TASK_LAST_RECORDED(%rsi)
  mov STATE(STATE_TOP), %rcx
  mov FRAME_HASH(%rcx), %rcx
  add TASK_HOOK_SALT(%rsi), %rcx
  add RETURN_ADDRESS, %rcx
  add $(\write + 1) * KIND_MULTIPLIER, %rcx
  .if \leaf
    imul $CALLER_MULTIPLIER, SAVED_CALLER, %rsi
    add %rsi, %rcx
  .endif
  find_site \name, %rcx, %ecx, %rsi, %esi
  and site_field(%rip), %rsi
  .if \log == 3
    mov STATE(STATE_NEEDS + 256 * \write + 64 * \log), %rcx
  .else
    mov SAVED_ADDRESS, %ecx
    and $7, %ecx
    mov NEED(\write, \log, %rcx), %rcx
  .endif
  and STATE(STATE_KEY), %rcx
  or %rcx, %rsi
.endm

// widen(). rcx holds the old word XOR the record, and both are plain with one stamp. Ends at `store`,
// with rdx destroyed.
.macro widen name, write, store
  shr $SITE_SHIFT, %rcx
  jnz 1f
  or %rax, %rsi
  jmp \store
1:
  .if \write
    mov %esi, %ecx
    not %ecx
    test %cl, %al
    jz \store
  .endif
  mov %rax, %rdx
  not %rdx
  and %rsi, %rdx
  .if \write
    shr $WRITTEN_SHIFT, %rdx
  .endif
  and $255, %edx
  jz .L\name\()_done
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
.endm

// Gives up unless the stamp of `record` is of the task's slot, or known to its flat clock. Destroys r11.
.macro require_known name, record
  mov \record, %rcx
  shl $64 - STAMP_END, %rcx
  shr $64 - STAMP_BITS + STAMP_BITS_IN_BLOCK, %rcx
  lea heddle_slot_of_block(%rip), %r11
  mov (%r11, %rcx, 4), %ecx
  mov THIS_THREAD, %r11
  mov THREAD_TASK(%r11), %r11
  cmp TASK_SLOT(%r11), %ecx
  je 1f
  cmp TASK_CLOCK_SIZE(%r11), %ecx
  jae .L\name\()_fail
  mov TASK_CLOCK_STAMPS(%r11), %r11
  mov (%r11, %rcx, 4), %ecx
  mov \record, %r11
  shl $64 - STAMP_END, %r11
  shr $64 - STAMP_BITS, %r11
  cmp %ecx, %r11d
  ja .L\name\()_fail
1:
.endm

// Gives up unless rax, which is not plain, is a birth. One is never contended.
.macro require_birth name
  mov %rax, %rcx
  shr $WRITTEN_SHIFT, %rcx
  cmp $BIRTH_CODE, %cl
  jne .L\name\()_fail
.endm

// Sets the zero flag if the new record has every byte that the old word has, in the same way.
.macro test_if_replaced
  mov %rsi, %rcx
  not %rcx
  and %rax, %rcx
  test shape_fields(%rip), %rcx
.endm

.macro load_granule_number
  mov %edi, %ecx
  shr $3, %ecx
.endm

.macro set_granule_in mask
  load_granule_number
  mov \mask, %rax
  bts %rcx, %rax
  mov %rax, \mask
.endm

// Returns if the recent marks cover the read.
.macro return_if_marked name, log
  find_marks %rax, %eax, %r11, .L\name\()_unmarked
  mov %edi, %r11d
  and $511 & -8, %r11d
  add THREAD_RECENT_MARKS + 8(%rax), %r11
  mov MARKS_LATEST(%r11), %r11
  xor STATE(STATE_KEY), %r11
  mov %edi, %eax
  and $7, %eax
  test NEED(0, \log, %rax), %r11
  jnz .L\name\()_mark
  .cfi_remember_state
  restore %rax
  ret
  .cfi_restore_state
.endm

.macro add_mark name, log, leaf
.L\name\()_mark:
  save_the_rest
  enter_engine \name, \log
  // A sweep may have come since the first look.
  find_marks %rax, %eax, %rcx, .L\name\()_word
  mov THREAD_RECENT_MARKS + 8(%rax), %rax
  mov THREAD_TASK(%r11), %rcx
  mov TASK_SLOT(%rcx), %ecx
  cmp MARKS_SLOT(%rax), %ecx
  jne .L\name\()_word
  mov MARKS_TABLE(%rax), %rcx
  mov TABLE_ATOMICALLY_WRITTEN(%rcx), %rsi
  not %rsi
  and TABLE_PLAINLY_READ(%rcx), %rsi
  and MARKS_VERIFIED(%rax), %rsi
  load_granule_number
  bt %rcx, %rsi
  jnc .L\name\()_word
  make_record \name, 0, \log, \leaf
  and $511 & -8, %edi
  lea MARKS_LATEST(%rax, %rdi), %rdi
  mov (%rdi), %rax
  mov %rax, %rcx
  xor %rsi, %rcx
  test %al, %al
  jz .L\name\()_unless_empty
  test stamp_field(%rip), %rcx
  jnz .L\name\()_later_mark
  widen \name, 0, .L\name\()_store_mark
.L\name\()_unless_empty:
  test %rax, %rax
  jnz .L\name\()_fail
.L\name\()_later_mark:
  test_if_replaced
  jz .L\name\()_store_mark
  mov %rax, %rdx
  mov SAVED_ADDRESS, %rcx
  call heddle_try_sink_mark
  test %al, %al
  mov %rdx, %rax
  mov THIS_THREAD, %r11
  jz .L\name\()_fail
.L\name\()_store_mark:
  mov %rsi, (%rdi)
  mov SAVED_ADDRESS, %edx
  and $511 & -8, %edx
  neg %rdx
  lea -MARKS_LATEST(%rdi, %rdx), %rdx
  mov MARKS_TABLE(%rdx), %rsi
  mov TABLE_FROZEN_IN(%rsi), %ecx
  cmp heddle_freeze_generation(%rip), %ecx
  je 1f
  // fence_after_mark()
  cmpl $FENCES_BEFORE_FREEZING, THREAD_FENCES(%r11)
  jae .L\name\()_take_back
  lock incl THREAD_FENCES(%r11)
1:
  mov TABLE_VERSION(%rsi), %ecx
  cmp MARKS_VERSION(%rdx), %ecx
  je .L\name\()_leave
.L\name\()_take_back:
  mov %rax, (%rdi)
  jmp .L\name\()_fail
.endm

.macro add_to_word name, write, log, leaf
.L\name\()_word:
  .if \log < 3
    and $-8, %rdi
  .endif
  xor STATE(STATE_FLIP), %rdi
  mov (%rdi), %rax
  bt $CONTENDED_SHIFT, %rax
  jc .L\name\()_contended
  mov TILE_OWNER(%rdx), %ecx
  cmp THREAD_TOKENS(%r11), %ecx
  jne .L\name\()_second_token
.L\name\()_biased:
  mov TILE_MARKED(%rdx), %rsi
  .if \write
    or TILE_WHOLE_READ(%rdx), %rsi
  .else
    test %rsi, %rsi
  .endif
  jnz .L\name\()_unusual_tile
.L\name\()_held:
  make_record \name, \write, \log, \leaf
  test %al, %al
  jnz .L\name\()_plain
  test %rax, %rax
  jnz .L\name\()_birth
  mov TILE_WHOLE_WRITE(%rdx), %rcx
  .if !\write
    or TILE_WHOLE_READ(%rdx), %rcx
  .endif
  test %rcx, %rcx
  jnz .L\name\()_not_fresh
.L\name\()_first:
  set_granule_in TILE_USED(%rdx)
  mov %rsi, (%rdi)
.L\name\()_leave:
  movq $0, THREAD_ACTIVITY(%r11)
  cmpb $0, THREAD_CHORES(%r11)
  jne .L\name\()_outside
  exit ret

.L\name\()_birth:
  require_birth \name
  require_known \name, %rax
  mov %rsi, (%rdi)
  jmp .L\name\()_done

.L\name\()_plain:
  .if !(\write && \log == 3)
    mov %rax, %rcx
    xor %rsi, %rcx
    test stamp_field(%rip), %rcx
    jnz .L\name\()_later
    widen \name, \write, .L\name\()_store
  .endif
.L\name\()_later:
  require_known \name, %rax
  .if !(\write && \log == 3)
    test_if_replaced
    jnz .L\name\()_displace
  .endif
.L\name\()_store:
  bt $CONTENDED_SHIFT, %rax
  jc .L\name\()_exchange
  mov %rsi, (%rdi)
.L\name\()_done:
  mov THIS_THREAD, %r11
  movq $0, THREAD_ACTIVITY(%r11)
  cmpb $0, THREAD_CHORES(%r11)
  jne .L\name\()_outside
  exit ret

.L\name\()_contended:
  prefetchw (%rdi)
  .if !\write
    prefetcht0 (%rdx)
  .endif
  jmp .L\name\()_held
.L\name\()_exchange:
  bts $CONTENDED_SHIFT, %rsi
  lock cmpxchg %rsi, (%rdi)
  je .L\name\()_done
  jmp .L\name\()_fail

  .if !(\write && \log == 3)
.L\name\()_displace:
    .if !\write
      // A word that is wholly written makes a column of one record needless.
      mov %rax, %rcx
      shr $WRITTEN_SHIFT, %rcx
      and $511, %ecx
      cmp $255, %ecx
      jne 1f
      mov TILE_OLDER(%rdx), %r11
      cmp $1, %r11b
      jne 1f
      shr $8, %r11
      mov %edi, %ecx
      and $511, %ecx
      mov %rax, (%r11, %rcx)
      mov %rsi, (%rdi)
      set_granule_in TILE_HAS_OLDER(%rdx)
      jmp .L\name\()_done
1:
    .endif
    mov %rax, %rcx
    call heddle_try_displace
    test %al, %al
    jnz .L\name\()_done
    jmp .L\name\()_fail
  .endif

.L\name\()_second_token:
  cmp THREAD_TOKENS + 4(%r11), %ecx
  je .L\name\()_biased
  jmp .L\name\()_fail

.L\name\()_unusual_tile:
  load_granule_number
  mov TILE_MARKED(%rdx), %rsi
  bt %rcx, %rsi
  jc .L\name\()_fail
  .if \write
    mov TILE_WHOLE_READ(%rdx), %rsi
    test %rsi, %rsi
    jz .L\name\()_held
    require_known \name, %rsi
    mov THIS_THREAD, %r11
  .endif
  jmp .L\name\()_held

// may_follow_summaries()
.L\name\()_not_fresh:
  .if !\write
    mov TILE_WHOLE_READ(%rdx), %rcx
    xor %rsi, %rcx
    test stamp_field(%rip), %rcx
    jz .L\name\()_fail
  .endif
  mov TILE_WHOLE_WRITE(%rdx), %rax
  test %rax, %rax
  jz .L\name\()_first
  test %al, %al
  jnz 2f
  require_birth \name
  jmp 3f
2:
  mov %rax, %rcx
  xor %rsi, %rcx
  test stamp_field(%rip), %rcx
  jz .L\name\()_fail
3:
  require_known \name, %rax
  mov THIS_THREAD, %r11
  jmp .L\name\()_first

.L\name\()_fail:
  mov THIS_THREAD, %r11
  movq $0, THREAD_ACTIVITY(%r11)
.L\name\()_outside:
  exit jmp heddle_slow_\name
.endm

// The inline check, for code that has none.
.macro testing_hook name, write, log
  begin_function __heddle_test_\name
  mov %rdi, %r11
  and $-8, %r11
  xor STATE(STATE_FLIP), %r11
  mov (%r11), %r11
  xor STATE(STATE_KEY), %r11
  save %rax
  mov %edi, %eax
  and $7, %eax
  test NEED(\write, \log, %rax), %r11
  restore %rax
  jnz __heddle_\name
  ret
  end_function __heddle_test_\name
.endm

.macro hook name, write, log, leaf
  testing_hook \name, \write, \log
  begin_function __heddle_\name
  save %rax
  .if !\write
    return_if_marked \name, \log
    .cfi_remember_state
.L\name\()_unmarked:
  .endif
  save_the_rest
  enter_engine \name, \log
  add_to_word \name, \write, \log, \leaf
  .if !\write
    .cfi_restore_state
    add_mark \name, \log, \leaf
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

  .section .rodata
  .p2align 6
stamp_field:
  .quad ((1 << STAMP_BITS) - 1) << STAMP_SHIFT
shape_fields:
  .quad 255 | (255 << WRITTEN_SHIFT)
site_field:
  .quad -(1 << SITE_SHIFT)
below_site:
  .quad (1 << SITE_SHIFT) - 1
mixed_multiplier:
  .quad MIXED_MULTIPLIER

  .section .note.GNU-stack, "", @progbits
