#include "racert/layout/blocks.h"

#include <span>

namespace heddle::racert {

constinit std::array<Extent, size_class_count> extents{};

bool describe_heap_block(Address address, MemoryDescription& description) {
  const std::optional<Block> block = block_at(address);
  if (!block || block->info().state == BlockInfo::State::never_used) return false;
  const BlockInfo info = block->info();
  description = {.kind = info.state == BlockInfo::State::live ? MemoryDescription::Kind::heap
                                                              : MemoryDescription::Kind::freed_heap,
                 .block = {.begin = block->address(), .size = info.size},
                 .allocated_at = static_cast<base::StackId>(info.stack),
                 .task = TaskId{info.task},
                 .task_kind = info.task_kind};
  return true;
}

HeapSizes measure_heap() {
  using enum BlockInfo::State;
  HeapSizes sizes;
  for (std::size_t index = 0; index < extents.size(); index++) {
    const std::size_t count = extents[index].block_count;
    for (const BlockInfo& info : std::span(extents[index].infos, count)) {
      std::size_t& unused = info.state == discarded ? sizes.discarded : sizes.free;
      (info.state == live ? sizes.live : unused) += block_size_of(static_cast<SizeClass>(index));
      if (info.state == live) sizes.asked_for += info.size;
    }
  }
  return sizes;
}

}  // namespace heddle::racert
