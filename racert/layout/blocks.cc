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

std::size_t live_heap_bytes() {
  std::size_t bytes = 0;
  for (const Extent& extent : extents) {
    const std::size_t count = extent.block_count;
    for (const BlockInfo& info : std::span(extent.infos, count)) {
      if (info.state == BlockInfo::State::live) bytes += info.size;
    }
  }
  return bytes;
}

}  // namespace heddle::racert
