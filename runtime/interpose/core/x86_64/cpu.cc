#include "runtime/interpose/core/x86_64/cpu.h"

#include <array>
#include <bit>
#include <cstring>
#include <utility>

namespace heddle::runtime {
namespace {

constexpr auto versions = std::to_array<std::pair<std::string_view, const char*>>({
    {"memcpy", "GLIBC_2.14"},
    {"posix_spawn", "GLIBC_2.15"},
    {"posix_spawnp", "GLIBC_2.15"},
    {"pthread_cond_broadcast", "GLIBC_2.3.2"},
    {"pthread_cond_destroy", "GLIBC_2.3.2"},
    {"pthread_cond_init", "GLIBC_2.3.2"},
    {"pthread_cond_signal", "GLIBC_2.3.2"},
    {"pthread_cond_timedwait", "GLIBC_2.3.2"},
    {"pthread_cond_wait", "GLIBC_2.3.2"},
    {"pthread_kill", "GLIBC_2.34"},
    {"quick_exit", "GLIBC_2.24"},
    {"realpath", "GLIBC_2.3"},
    {"sched_getaffinity", "GLIBC_2.3.4"},
    {"timer_create", "GLIBC_2.3.3"},
    {"timer_settime", "GLIBC_2.3.3"},
});

// Steps over `instruction` if the code begins with it.
bool skip(const char*& code, std::string_view instruction) {
  for (std::size_t i = 0; i < instruction.size(); i++) {
    if (code[i] != instruction[i]) return false;
  }
  code += instruction.size();
  return true;
}

// Runs `function` with `return_instruction` as its return address, which leads back here.
[[gnu::naked]] void* call_and_return_through(const char* /*name*/, int /*flags*/,
                                             void* (* /*function*/)(const char*, int),
                                             const char* /*return_instruction*/) {
  asm(R"(
    lea 1f(%rip), %rax
    push %rax
    push %rcx
    jmp *%rdx
1:  ret)");
}

// glibc hides the pointers in a jmp_buf by a rotation and a secret, which releases keep in
// different places.
struct Guard {
  std::uintptr_t secret;
  int rotation;
};

constinit std::optional<Guard> guard;

std::uintptr_t hidden_stack_pointer(const __jmp_buf_tag& buffer) {
  constexpr int stack_pointer_slot = 6;
  return static_cast<std::uintptr_t>(buffer.__jmpbuf[stack_pointer_slot]);
}

struct Sample {
  std::uintptr_t stack_pointer;
  std::uintptr_t hidden;
};

[[gnu::noinline]] Sample sample_jump_buffer(std::size_t depth) {
  asm volatile("" : : "r"(__builtin_alloca(depth)));
  jmp_buf buffer;
  _setjmp(buffer);
  std::uintptr_t stack_pointer = 0;
  asm volatile("mov %%rsp, %0" : "=r"(stack_pointer));
  return {.stack_pointer = stack_pointer, .hidden = hidden_stack_pointer(buffer[0])};
}

}  // namespace

const char* current_version_of(std::string_view symbol) {
  for (const auto& [name, version] : versions) {
    if (name == symbol) return version;
  }
  return nullptr;
}

Pc follow_linkage_stub(Pc code) {
  constexpr std::string_view end_branch = "\xf3\x0f\x1e\xfa";
  constexpr std::string_view bounds_prefix = "\xf2";
  constexpr std::string_view jump_through_memory = "\xff\x25";

  const char* next = pointer_to<const char>(Address{raw(code)});
  skip(next, end_branch);
  skip(next, bounds_prefix);
  if (!skip(next, jump_through_memory)) return code;
  std::int32_t distance = 0;
  std::memcpy(&distance, next, sizeof distance);
  return *reinterpret_cast<const Pc*>(next + sizeof distance + distance);
}

void* call_from(Pc code, void* (*function)(const char*, int), const char* name, int flags) {
  constexpr char return_opcode = '\xc3';
  const char* instruction = pointer_to<const char>(Address{raw(code)});
  while (*instruction != return_opcode) instruction++;
  return call_and_return_through(name, flags, function, instruction);
}

void learn_jump_buffers() {
  // The two stack pointers differ in many bits, so only the right rotation fits both.
  const Sample first = sample_jump_buffer(0);
  const Sample second = sample_jump_buffer(0x1b70);
  for (int rotation = 0; rotation < 64; rotation++) {
    const std::uintptr_t secret = std::rotr(first.hidden, rotation) ^ first.stack_pointer;
    if ((std::rotr(second.hidden, rotation) ^ secret) != second.stack_pointer) continue;
    guard = {.secret = secret, .rotation = rotation};
    return;
  }
}

std::optional<Address> stack_pointer_of(const __jmp_buf_tag& buffer) {
  if (!guard) return std::nullopt;
  return Address{std::rotr(hidden_stack_pointer(buffer), guard->rotation) ^ guard->secret};
}

}  // namespace heddle::runtime
