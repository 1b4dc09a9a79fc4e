// Loops over interleaved fields: each thread converts the colours of its own picture.
#include <vector>

#include "workload.h"

namespace {

struct Pixel {
  std::uint32_t red;
  std::uint32_t green;
  std::uint32_t blue;
  std::uint32_t alpha;
};

[[gnu::noinline]] void convert(const std::vector<Pixel>& from, std::vector<Pixel>& to) {
  for (std::size_t index = 0; index < from.size(); ++index) {
    const Pixel& pixel = from[index];
    to[index].red = (pixel.red * 3) + (pixel.green >> 1);
    to[index].green = (pixel.green * 5) ^ pixel.blue;
    to[index].blue = pixel.blue + (pixel.alpha >> 3);
    to[index].alpha = pixel.alpha - pixel.red;
  }
}

}  // namespace

int main() {
  bench::print_checksum(bench::on_two_threads([](int index) {
    bench::Random random(index);
    std::vector<Pixel> picture(1 << 14);
    std::vector<Pixel> other(picture.size());
    for (Pixel& pixel : picture)
      pixel = {random.below(256), random.below(256), random.below(256), 255};
    for (int round = 0; round < 4000; ++round) {
      convert(picture, other);
      picture.swap(other);
    }
    std::uint64_t checksum = 0;
    for (const Pixel& pixel : picture) checksum = bench::mix(checksum, pixel.red ^ pixel.blue);
    return checksum;
  }));
}
