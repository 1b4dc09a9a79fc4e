// Array loops between barriers: heat diffusion on a grid, with half of the rows for each thread.
#include <vector>

#include "workload.h"

namespace {

constexpr int side = 512;
constexpr int step_count = 400;

using Grid = std::vector<double>;

void diffuse(const Grid& from, Grid& to, int first_row, int end_row) {
  for (int row = first_row; row < end_row; ++row) {
    for (int column = 1; column < side - 1; ++column) {
      const int cell = row * side + column;
      to[cell] = 0.25 * (from[cell - 1] + from[cell + 1] + from[cell - side] + from[cell + side]);
    }
  }
}

}  // namespace

int main() {
  bench::Random random(1);
  Grid start(side * side);
  for (double& cell : start) cell = random.below(1000);
  std::array<Grid, 2> grids = {start, start};

  pthread_barrier_t barrier;
  pthread_barrier_init(&barrier, nullptr, bench::thread_count);
  bench::on_two_threads([&](int index) {
    constexpr int rows_each = (side - 2) / bench::thread_count;
    const int first_row = 1 + index * rows_each;
    for (int step = 0; step < step_count; ++step) {
      diffuse(grids[step % 2], grids[(step + 1) % 2], first_row, first_row + rows_each);
      pthread_barrier_wait(&barrier);
    }
    return 0;
  });
  pthread_barrier_destroy(&barrier);

  std::uint64_t checksum = 0;
  for (const double cell : grids[0]) checksum = bench::mix(checksum, static_cast<int>(cell * 1000));
  bench::print_checksum(checksum);
}
