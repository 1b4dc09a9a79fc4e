// What the hooks in assembly have in common.
#include "racert/hooks/x86_64/layout.h"

#define THIS_THREAD %fs:heddle_this_thread@tpoff
#define STATE(field) %fs:__heddle_thread@tpoff + field

.macro save register
  push \register
  .cfi_adjust_cfa_offset 8
  .cfi_rel_offset \register, 0
.endm

.macro restore register
  pop \register
  .cfi_adjust_cfa_offset -8
  .cfi_restore \register
.endm

// Finds the thread's recent marks for the address in rdi: they are at THREAD_RECENT_MARKS + 8 from
// `entry`, and `scratch` is the last byte of the tile. Or else it jumps to `none`.
.macro find_marks entry, entry32, scratch, none
  mov %edi, \entry32
  shr $5, \entry32
  and $(RECENT_MARKS_COUNT - 1) * 16, \entry32
  add THIS_THREAD, \entry
  mov %rdi, \scratch
  or $511, \scratch
  cmp THREAD_RECENT_MARKS(\entry), \scratch
  jne \none
.endm

.macro begin_function name
  .text
  .globl \name
  .type \name, @function
  .p2align 6
\name:
  .cfi_startproc
.endm

.macro end_function name
  .cfi_endproc
  .size \name, . - \name
.endm
