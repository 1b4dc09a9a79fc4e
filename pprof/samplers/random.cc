#include "pprof/samplers/random.h"

#include <bit>
#include <cstdint>
#include <numbers>

#include "base/hash.h"
#include "base/host.h"

namespace heddle::profiler {
namespace {

constexpr unsigned fraction_bits = 53;

constinit thread_local std::uint64_t state = 0;

// From 1 to 2^fraction_bits.
std::uint64_t random_number() {
  if (state == 0) reseed();
  return (base::mix(0, ++state) >> (64 - fraction_bits)) + 1;
}

// For `value` from 1 to 2, by the series of 2 artanh.
double logarithm(double value) {
  const double ratio = (value - 1) / (value + 1);
  double sum = 0;
  for (int odd = 15; odd > 0; odd -= 2) sum = (sum * ratio * ratio) + (1.0 / odd);
  return 2 * ratio * sum;
}

}  // namespace

void reseed() { state = base::mix(base::now(), reinterpret_cast<std::uintptr_t>(&state)); }

double random_fraction() {
  return static_cast<double>(random_number()) / (std::uint64_t{1} << fraction_bits);
}

double random_gap() {
  const std::uint64_t number = random_number();
  const unsigned halvings = fraction_bits + 1 - std::bit_width(number);
  const double rest = static_cast<double>(number) / static_cast<double>(std::bit_floor(number));
  return (halvings * std::numbers::ln2) - logarithm(rest);
}

// 1 - e^-length: a series for a short stretch, which is then doubled.
double chance_of_event(double length) {
  int doublings = 0;
  while (length > 1.0 / 256) {
    length /= 2;
    doublings++;
  }
  double chance = length * (1 - (length / 2 * (1 - (length / 3))));
  for (; doublings > 0; doublings--) chance *= 2 - chance;
  return chance;
}

}  // namespace heddle::profiler
