#include "racert/report/resolver.h"

#include <algorithm>

#include "base/hash.h"
#include "racert/report/source_line.h"

namespace heddle::racert {
namespace {

constexpr Frame omission = [] {
  Frame frame;
  frame.role = Frame::Role::omission;
  return frame;
}();

}  // namespace

SourceLine source_of(const Stack& stack, std::string_view directory) {
  const Frame* frame = key_frame(stack);
  return frame != nullptr ? read_source_line(*frame, directory) : SourceLine{};
}

void Resolver::resolve_identity(const Race& race, Report& report) {
  report.kind = race.use_after_free ? FaultKind::use_after_free : FaultKind::data_race;
  report.bytes = race.bytes;
  report.opaque_library = race.opaque_library;
  resolve_stack(race.current.stack, report.current.stack);
  resolve_stack(race.previous.stack, report.previous.stack);
  resolve_memory(race.memory, race.bytes.begin, report.memory);
  report.current.kind = race.current.kind;
  report.previous.kind = race.previous.kind;
  report.previous.is_approximate = race.previous.is_approximate;
  report.current.task = race.current.task;
  report.previous.task = race.previous.task;
  report.test_case = race.test_case;
  report.flag = race.flag.address;
  resolve_memory(race.flag.memory, race.flag.address, report.flag_memory);
}

void Resolver::resolve_identity(const Fault& fault, FaultReport& report) {
  report.kind = fault.kind;
  report.description = fault.description;
  report.address = fault.address;
  resolve_memory(fault.memory, fault.address, report.memory);
  while (report.stacks.size() > fault.stacks.size()) {
    CaptionedStack unused = report.stacks.pop_back();
    unused.stack.release();
    unused.task_created_at.release();
  }
  report.stacks.resize(fault.stacks.size());
  for (std::size_t index = 0; index < fault.stacks.size(); index++) {
    const FaultStack& given = fault.stacks[index];
    CaptionedStack& resolved = report.stacks[index];
    resolved.caption = given.caption;
    resolved.subject = given.subject;
    resolved.life = given.life;
    resolved.subject_global = global_at(given.subject);
    resolved.task = given.task;
    resolve_stack(given.stack, resolved.stack);
  }
}

void Resolver::resolve_memory(const MemoryDescription& description, Address address,
                              Memory& memory) {
  const bool may_be_global = description.kind == MemoryDescription::Kind::unknown;
  memory.description = description;
  memory.global = may_be_global ? global_at(address) : Global{};
  resolve_stack(description.allocated_at, memory.allocated_at);
}

void Resolver::resolve_details(std::string_view directory, FaultReport& report) {
  for (CaptionedStack& part : report.stacks) {
    resolve_stack(part.task.created_at, part.task_created_at);
    part.source = source_of(part.stack, directory);
  }
}

void Resolver::resolve_details(const Race& race, std::string_view directory, Report& report) {
  resolve_details(race.current, directory, report.current);
  resolve_details(race.previous, directory, report.previous);
}

void Resolver::resolve_details(const AccessDescription& description, std::string_view directory,
                               Access& access) {
  resolve_stack(description.task.created_at, access.task_created_at);
  access.source = source_of(access.stack, directory);
  access.lock_count = description.lock_count;
  for (std::size_t index = 0; index < description.lock_count; index++) {
    const LockDescription& lock = description.locks[index];
    ResolvedLock& held = access.locks[index];
    held.address = lock.address;
    held.mode = lock.mode;
    held.global = global_at(lock.address);
    resolve_stack(lock.locked_at, held.locked_at);
  }
}

void Resolver::resolve_stack(base::StackId id, Stack& stack) {
  std::span<Pc> pcs;
  while ((pcs = base::stack_table().frames(id, pcs_)).size() == pcs_.size()) {
    pcs_.resize(std::max<std::size_t>(64, 2 * pcs_.size()));
  }
  stack.clear();
  for (const Pc pc : pcs) {
    for (const Frame& frame : frames_at(pc, id)) stack.push_back(&frame);
  }
}

std::span<const Frame> Resolver::frames_at(Pc pc, base::StackId seen_in) {
  if (pc == base::omitted_frames) return {&omission, 1};
  if (pc == Pc{}) return {};
  const Address call{raw(pc) - 1};
  const base::Module* module = base::module_list().find(call, seen_in);
  const std::uint64_t key = base::mix(base::mix(0, raw(address_of(module))), raw(pc));
  return frames_.find_or_compute(key, [&] {
    if (module == nullptr) return make_frames(nullptr, raw(call), {});
    const std::size_t offset = module->offset_of(call);
    return make_frames(module, offset, symbolizer_.describe_code(*module, offset));
  });
}

Global Resolver::global_at(Address address) {
  const base::Module* module = address != Address{} ? base::module_list().find(address) : nullptr;
  if (module == nullptr) return {};
  const std::size_t offset = module->offset_of(address);
  return {.module = module, .offset = offset, .symbol = symbolizer_.describe_data(*module, offset)};
}

}  // namespace heddle::racert
