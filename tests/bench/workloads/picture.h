// The stb image codecs, and a picture for them to work on.
#pragma once

#define STB_IMAGE_IMPLEMENTATION
#define STB_IMAGE_WRITE_IMPLEMENTATION
#include <stb/stb_image.h>
#include <stb/stb_image_write.h>

#include <vector>

#include "workload.h"

namespace bench {

using Bytes = std::vector<unsigned char>;

inline constexpr int picture_side = 512;
inline constexpr int picture_channels = 3;

// Gradients and squares with a little noise, so that it compresses about as well as a photograph.
inline Bytes make_picture() {
  Random random(1);
  Bytes pixels;
  for (int y = 0; y < picture_side; ++y) {
    for (int x = 0; x < picture_side; ++x) {
      pixels.push_back(x / 3 + random.below(6));
      pixels.push_back(y / 3 + random.below(6));
      pixels.push_back((x / 32 + y / 32) % 2 * 160 + random.below(6));
    }
  }
  return pixels;
}

// The output callback of stb_image_write; `file` is a Bytes.
inline void append_to_file(void* file, void* data, int size) {
  Bytes& bytes = *static_cast<Bytes*>(file);
  const auto* first = static_cast<const unsigned char*>(data);
  bytes.insert(bytes.end(), first, first + size);
}

inline std::uint64_t decoded_checksum(const Bytes& file) {
  int width = 0;
  int height = 0;
  unsigned char* pixels = stbi_load_from_memory(file.data(), static_cast<int>(file.size()), &width,
                                                &height, nullptr, picture_channels);
  require(pixels != nullptr, "decoding");
  std::uint64_t checksum = file.size();
  for (int i = 0; i < width * height * picture_channels; ++i) checksum = mix(checksum, pixels[i]);
  stbi_image_free(pixels);
  return checksum;
}

// Both threads encode the one shared picture and decode it again, `rounds` times.
template <class Encode>
std::uint64_t round_trips(int rounds, const Encode& encode) {
  const Bytes picture = make_picture();
  return on_two_threads([&](int) {
    std::uint64_t checksum = 0;
    for (int round = 0; round < rounds; ++round) {
      Bytes file;
      require(encode(picture, file) != 0, "encoding");
      checksum += decoded_checksum(file);
    }
    return checksum;
  });
}

}  // namespace bench
