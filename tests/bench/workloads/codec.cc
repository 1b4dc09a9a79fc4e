// A compression codec: LZ77 with hash chains, packed into bits. The threads take blocks of one
// shared text from a counter, compress each and expand it again.
#include <algorithm>
#include <atomic>
#include <bit>
#include <cstring>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "workload.h"

namespace {

constexpr std::size_t block_size = 1 << 16;
constexpr std::size_t block_count = 64;
constexpr std::size_t pass_count = 4;
constexpr std::size_t shortest_match = 4;
constexpr std::size_t longest_match = 255;
constexpr int candidates_to_try = 8;

using Bytes = std::vector<unsigned char>;
using Block = std::span<const unsigned char>;

Bytes make_text() {
  bench::Random random(1);
  std::vector<std::string> words(3000);
  for (std::string& word : words) {
    word.resize(2 + random.below(9));
    for (char& letter : word) letter = static_cast<char>('a' + random.below(26));
    word += ' ';
  }
  Bytes text;
  while (text.size() < block_size * block_count) {
    const std::string& word = words[random.below(1 + random.below(words.size()))];
    text.insert(text.end(), word.begin(), word.end());
  }
  return text;
}

class BitWriter {
 public:
  void put(std::uint32_t value, int width) {
    pending_ |= std::uint64_t{value} << pending_width_;
    for (pending_width_ += width; pending_width_ >= 8; pending_width_ -= 8, pending_ >>= 8) {
      bytes_.push_back(pending_);
    }
  }

  Bytes finish() {
    put(0, 7);
    return std::move(bytes_);
  }

 private:
  Bytes bytes_;
  std::uint64_t pending_ = 0;
  int pending_width_ = 0;
};

class BitReader {
 public:
  explicit BitReader(const Bytes& bytes) : next_(bytes.data()) {}

  std::uint32_t take(int width) {
    for (; pending_width_ < width; pending_width_ += 8) {
      pending_ |= std::uint64_t{*next_++} << pending_width_;
    }
    const std::uint32_t value = pending_ & ((1U << width) - 1);
    pending_ >>= width;
    pending_width_ -= width;
    return value;
  }

 private:
  const unsigned char* next_;
  std::uint64_t pending_ = 0;
  int pending_width_ = 0;
};

struct Match {
  std::size_t position = 0;
  std::size_t length = 0;
};

class Compressor {
 public:
  Bytes compress(Block block) {
    std::ranges::fill(latest_, 0);
    BitWriter output;
    for (std::size_t position = 0; position < block.size();) {
      const Match match = best_match(block, position);
      if (match.length < shortest_match) {
        output.put(block[position] << 1, 9);
        remember(block, position++);
        continue;
      }
      output.put((match.length << 1) | 1, 9);
      output.put(match.position, std::bit_width(position));
      for (std::size_t count = 0; count < match.length; ++count) remember(block, position++);
    }
    return output.finish();
  }

 private:
  std::uint16_t& chain_for(Block block, std::size_t position) {
    std::uint32_t start = 0;
    std::memcpy(&start, &block[position], sizeof start);
    return latest_[((start * 2654435761U) >> 16) % latest_.size()];
  }

  void remember(Block block, std::size_t position) {
    if (position + shortest_match > block.size()) return;
    earlier_[position] = std::exchange(chain_for(block, position), position);
  }

  Match best_match(Block block, std::size_t position) {
    const std::size_t most = std::min(longest_match, block.size() - position);
    Match best;
    std::size_t candidate = most < shortest_match ? 0 : chain_for(block, position);
    for (int tried = 0; candidate != 0 && tried < candidates_to_try; ++tried) {
      std::size_t length = 0;
      while (length < most && block[candidate + length] == block[position + length]) ++length;
      if (length > best.length) best = {.position = candidate, .length = length};
      candidate = earlier_[candidate];
    }
    return best;
  }

  std::vector<std::uint16_t> latest_ = std::vector<std::uint16_t>(1 << 14);
  std::vector<std::uint16_t> earlier_ = std::vector<std::uint16_t>(block_size);
};

Bytes expand(const Bytes& packed) {
  BitReader input(packed);
  Bytes block(block_size);
  for (std::size_t position = 0; position < block.size();) {
    const std::uint32_t token = input.take(9);
    if ((token & 1) == 0) {
      block[position++] = token >> 1;
      continue;
    }
    std::size_t from = input.take(std::bit_width(position));
    for (std::size_t count = token >> 1; count > 0; --count) block[position++] = block[from++];
  }
  return block;
}

}  // namespace

int main() {
  const Bytes text = make_text();
  std::atomic<std::size_t> next_job = 0;
  bench::print_checksum(bench::on_two_threads([&](int) {
    Compressor compressor;
    std::uint64_t packed_size = 0;
    for (std::size_t job = 0; (job = next_job++) < block_count * pass_count;) {
      const Block block(&text[job % block_count * block_size], block_size);
      const Bytes packed = compressor.compress(block);
      bench::require(std::ranges::equal(expand(packed), block), "expanding");
      packed_size += packed.size();
    }
    return packed_size;
  }));
}
