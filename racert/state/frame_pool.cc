#include "racert/state/frame_pool.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/lock.h"
#include "base/pages.h"
#include "base/vector.h"

namespace heddle::racert {
namespace {

// A function that calls another keeps the stack aligned to this.
constexpr std::size_t smallest_machine_frame = 16;

// The floor leaves room for signal stacks and for the program's own fibers.
constexpr std::size_t fewest_frames = 1 << 17;
constexpr std::size_t most_frames = 1 << 27;
constexpr std::size_t frames_kept_resident = 512;

constinit base::Lock<base::LockRank::frame_pool> lock;
constinit std::array<base::Vector<abi::Frame*>, std::bit_width(most_frames)> unused_by_size;

}  // namespace

std::span<abi::Frame> take_frames(std::size_t stack_size) {
  const std::size_t count =
      std::bit_ceil(std::min((stack_size / smallest_machine_frame) + fewest_frames, most_frames));
  const base::Hold hold(lock);
  auto& unused = unused_by_size[std::countr_zero(count)];
  if (!unused.empty()) return {unused.pop_back(), count};
  return {static_cast<abi::Frame*>(base::map_pages(count * sizeof(abi::Frame))), count};
}

void give_back_frames(std::span<abi::Frame> frames) {
  const std::span<abi::Frame> deep = frames.subspan(frames_kept_resident);
  if (deep.front().return_address != 0) {
    base::discard_pages(range_of(deep.data(), deep.size_bytes()));
  }
  const base::Hold hold(lock);
  unused_by_size[std::countr_zero(frames.size())].push_back(frames.data());
}

}  // namespace heddle::racert
