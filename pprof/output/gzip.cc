#define ZLIB_CONST
#include <zlib.h>

#include "base/fatal.h"
#include "base/pages.h"
#include "base/strings.h"
#include "pprof/output/output.h"

namespace heddle::profiler {
namespace {

constexpr int window_bits_for_gzip = 15 + 16;
constexpr int memory_level = 8;
constexpr std::size_t workspace_size = 1 << 20;  // deflate needs about a third of it.
constexpr std::size_t largest_piece = 1 << 30;

void* take_from(void* workspace, uInt count, uInt size) {
  AddressRange& room = *static_cast<AddressRange*>(workspace);
  const std::size_t bytes = round_up(std::size_t{count} * size, alignof(std::max_align_t));
  HEDDLE_CHECK(bytes <= room.size);
  room.size -= bytes;
  return pointer_to(room.end());
}

}  // namespace

void append_gzipped(std::string_view bytes, base::Text& out) {
  const AddressRange workspace = range_of(base::map_pages(workspace_size), workspace_size);
  AddressRange room = workspace;
  z_stream stream{};
  stream.zalloc = take_from;
  stream.zfree = [](void* /*workspace*/, void* /*block*/) {};
  stream.opaque = &room;
  HEDDLE_CHECK(deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, window_bits_for_gzip, memory_level,
                            Z_DEFAULT_STRATEGY) == Z_OK);
  std::array<char, 1024> buffer;
  for (int status = Z_OK; status != Z_STREAM_END;) {
    if (stream.avail_in == 0) {
      const std::string_view piece = base::take(bytes, largest_piece);
      stream.next_in = reinterpret_cast<const Bytef*>(piece.data());
      stream.avail_in = piece.size();
    }
    stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream.avail_out = buffer.size();
    status = deflate(&stream, bytes.empty() ? Z_FINISH : Z_NO_FLUSH);
    HEDDLE_CHECK(status == Z_OK || status == Z_STREAM_END);
    out.append(std::string_view(buffer.data(), buffer.size() - stream.avail_out));
  }
  base::unmap_pages(workspace);
}

}  // namespace heddle::profiler
