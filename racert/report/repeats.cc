#include "racert/report/repeats.h"

#include <algorithm>
#include <cstdint>

#include "base/hash.h"
#include "base/strings.h"

namespace heddle::racert {
namespace {

using base::mix;

std::uint64_t hash_unordered(std::uint64_t first, std::uint64_t second) {
  return mix(mix(0, std::min(first, second)), std::max(first, second));
}

std::uint64_t hash_line(const Stack& stack) {
  const std::size_t index = key_frame_index(stack);
  if (index == stack.size()) return 0;
  // A frame of which nothing is known may be memcpy's, which would make all its callers one.
  const Frame& frame = *stack[index];
  const bool needs_caller = frame.symbol.file.empty() && index + 1 < stack.size();
  return needs_caller ? mix(mix(0, frame.place), stack[index + 1]->place) : frame.place;
}

std::uint64_t hash_owner(const Stack& stack) {
  const Frame* const owner = owner_frame(stack);
  return owner != nullptr ? owner->place : 0;
}

std::uint64_t hash_user_frames(const Stack& stack) {
  const Frame* key = key_frame(stack);
  std::uint64_t hash = 0;
  for (const Frame* frame : stack) {
    if (key != nullptr && frame->role == key->role) hash = mix(hash, frame->place);
  }
  return hash;
}

std::uint64_t key_by_origin(const Report& report) {
  return mix(mix(hash_of_lines(report), hash_origin(report.memory)),
             hash_unordered(hash_owner(report.current.stack), hash_owner(report.previous.stack)));
}

std::uint64_t key_by_stacks(const Report& report) {
  return mix(hash_of_lines(report), hash_unordered(hash_user_frames(report.current.stack),
                                                   hash_user_frames(report.previous.stack)));
}

// Sums, since a cycle of locks can be entered anywhere.
std::uint64_t key_by_stacks(const FaultReport& report) {
  std::uint64_t sum = 0;
  for (const CaptionedStack& part : report.stacks) sum += mix(0, hash_user_frames(part.stack));
  return mix(base::hash_of(report.description), sum);
}

std::uint64_t key_by_subjects(const FaultReport& report) {
  std::uint64_t sum = 0;
  for (const CaptionedStack& part : report.stacks) {
    const Address subject = part.subject != Address{} ? part.subject : report.address;
    if (subject == Address{}) return key_by_stacks(report);
    sum += mix(mix(hash_line(part.stack), raw(subject)), mix(hash_owner(part.stack), part.life));
  }
  return mix(base::hash_of(report.description), sum);
}

}  // namespace

std::uint64_t hash_origin(const Memory& memory) {
  using Kind = MemoryDescription::Kind;
  switch (memory.description.kind) {
    case Kind::heap:
    case Kind::freed_heap:
      return mix(1, hash_user_frames(memory.allocated_at));
    case Kind::stack:
    case Kind::thread_local_storage:
      return 2;
    case Kind::descriptor:
      return 4;
    case Kind::unknown:
      break;
  }
  const Global& global = memory.global;
  if (global.module == nullptr) return 3;
  return mix(base::hash_of(global.module->path),
             global.symbol != nullptr ? global.symbol->start : 0);
}

std::uint64_t hash_of_lines(const Report& report) {
  return mix(static_cast<std::uint64_t>(report.kind),
             hash_unordered(hash_line(report.current.stack), hash_line(report.previous.stack)));
}

std::uint64_t hash_of_hand_over(const Report& report) {
  return mix(mix(hash_origin(report.memory), static_cast<std::uint64_t>(report.current.task.id)),
             static_cast<std::uint64_t>(report.previous.task.id));
}

bool Repeats::contains(const FaultReport& report) const {
  return printed_.find(key_by_subjects(report)) != nullptr ||
         printed_.find(key_by_stacks(report)) != nullptr;
}

void Repeats::add(const FaultReport& report) {
  printed_.insert(key_by_subjects(report), true);
  printed_.insert(key_by_stacks(report), true);
}

bool Repeats::contains(const Report& report) const {
  return printed_.find(key_by_origin(report)) != nullptr ||
         (is_with_allocation(report) && printed_.find(hash_of_hand_over(report)) != nullptr) ||
         printed_.find(key_by_stacks(report)) != nullptr;
}

void Repeats::add(const Report& report) {
  printed_.insert(key_by_origin(report), true);
  if (!report.memory.allocated_at.empty()) printed_.insert(hash_of_hand_over(report), true);
  // Two stacks that are both lost are not thereby the same.
  if (key_frame(report.current.stack) != nullptr || key_frame(report.previous.stack) != nullptr) {
    printed_.insert(key_by_stacks(report), true);
  }
}

}  // namespace heddle::racert
