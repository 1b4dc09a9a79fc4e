#include "pprof/view/gunzip.h"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>
#include <memory>

#include "pprof/view/profile.h"

namespace heddle::profiler::view {

std::string gunzip(std::string_view bytes) {
  constexpr int window_bits_for_gzip = 15 + 16;
  constexpr std::size_t always_allowed = 16 << 20;
  constexpr std::size_t highest_ratio = 200;

  z_stream stream{};
  if (inflateInit2(&stream, window_bits_for_gzip) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> ending(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
  stream.avail_in = std::min(bytes.size(), largest_profile);
  std::string unpacked;
  std::array<char, 1 << 16> buffer;
  for (int status = Z_OK; status != Z_STREAM_END;) {
    stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream.avail_out = buffer.size();
    status = inflate(&stream, Z_NO_FLUSH);
    if (status == Z_BUF_ERROR) throw BadProfile("it is truncated");
    if (status != Z_OK && status != Z_STREAM_END) throw BadProfile("its compression is damaged");
    unpacked.append(buffer.data(), buffer.size() - stream.avail_out);
    if (unpacked.size() >
        std::min(always_allowed + (highest_ratio * stream.total_in), largest_profile)) {
      throw BadProfile("it unpacks to more than 200 times its size, or to more than 1 GiB");
    }
  }
  return unpacked;
}

}  // namespace heddle::profiler::view
