// See cpu.h. A switch is an ordinary call and return, so the CPU's prediction of returns holds.

.macro function name
  .p2align 4
  .globl \name
  .hidden \name
  .type \name, @function
\name:
  .cfi_startproc
.endm

.macro end name
  .cfi_endproc
  .size \name, . - \name
.endm

// Describes a Context that begins where the frame address, less 64, points.
.macro describe_context
  .cfi_offset %rbp, -16
  .cfi_offset %rbx, -24
  .cfi_offset %r12, -32
  .cfi_offset %r13, -40
  .cfi_offset %r14, -48
  .cfi_offset %r15, -56
.endm

.macro push_context
  .irp register, %rbp, %rbx, %r12, %r13, %r14, %r15, %rax
  push \register
  .cfi_adjust_cfa_offset 8
  .endr
  describe_context
  stmxcsr (%rsp)
  fnstcw 4(%rsp)
.endm

.macro return_to_context
  .irp register, %rax, %r15, %r14, %r13, %r12, %rbx, %rbp
  pop \register
  .cfi_adjust_cfa_offset -8
  .endr
  .irp register, %r15, %r14, %r13, %r12, %rbx, %rbp
  .cfi_restore \register
  .endr
  ret
.endm

  .text

function heddle_switch_context
  push_context
  mov (%rsp), %ecx
  movzwl 4(%rsp), %edx
  mov %rsp, %rax
  mov %rsi, %rsp
  mov %rax, (%rdi)
  // Loading the control words is slow, and they seldom differ. The low six bits are only flags.
  xor (%rsp), %ecx
  and $~0x3f, %ecx
  xor 4(%rsp), %dx
  or %edx, %ecx
  jz 1f
  ldmxcsr (%rsp)
  fldcw 4(%rsp)
1:
  return_to_context
end heddle_switch_context

function heddle_start_context
  push_context
  mov %rsp, %rax
  mov %rsi, %rsp
  .cfi_undefined %rip
  mov %rax, (%rdi)
  xor %ebp, %ebp
  call *%rdx
  ud2
end heddle_start_context

function heddle_call_with_context
  push_context
  .globl heddle_after_saving_context
  .hidden heddle_after_saving_context
heddle_after_saving_context:
  mov %rsp, (%rdi)
  mov %rdx, %rdi
  call *%rsi
  return_to_context
end heddle_call_with_context

function heddle_call_on_stack
  push %rbp
  .cfi_adjust_cfa_offset 8
  .cfi_offset %rbp, -16
  mov %rsp, %rbp
  .cfi_def_cfa_register %rbp
  mov %rdi, %rsp
  mov %rdx, %rdi
  call *%rsi
  leave
  .cfi_def_cfa %rsp, 8
  ret
end heddle_call_on_stack

function heddle_call_as_if_from
  push %rbx
  .cfi_adjust_cfa_offset 8
  .cfi_offset %rbx, -16
  mov %rdi, %rbx
  mov %rdx, %rdi
  .cfi_def_cfa %rbx, 64
  describe_context
  call *%rsi
  .cfi_def_cfa %rsp, 16
  .irp register, %r15, %r14, %r13, %r12, %rbp
  .cfi_restore \register
  .endr
  .cfi_offset %rbx, -16
  pop %rbx
  .cfi_adjust_cfa_offset -8
  .cfi_restore %rbx
  ret
end heddle_call_as_if_from

function heddle_reset_floating_point_control
  stmxcsr -8(%rsp)
  fnstcw -4(%rsp)
  mov -8(%rsp), %eax
  and $~0x3f, %eax
  cmp default_mxcsr(%rip), %eax
  jne 1f
  cmpw $0x37f, -4(%rsp)
  jne 1f
  ret
1:
  ldmxcsr default_mxcsr(%rip)
  fldcw default_x87_control(%rip)
  ret
end heddle_reset_floating_point_control

  .section .rodata
  .p2align 2
default_mxcsr:
  .long 0x1f80
default_x87_control:
  .short 0x37f

  .section .note.GNU-stack, "", @progbits
