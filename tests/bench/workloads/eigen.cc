// Eigen: both threads fit least-squares models to one shared matrix of observations.
#include <eigen3/Eigen/Cholesky>

#include <cmath>

#include "workload.h"

namespace {

constexpr int observation_count = 600;
constexpr int feature_count = 200;
constexpr int fit_count = 12;

std::uint64_t fit(const Eigen::MatrixXd& features, const Eigen::VectorXd& targets, double penalty) {
  Eigen::MatrixXd normal = features.transpose() * features;
  normal.diagonal().array() += penalty;
  const Eigen::VectorXd weights = normal.llt().solve(features.transpose() * targets);
  return std::llround((features * weights - targets).norm() * 1000);
}

}  // namespace

int main() {
  bench::Random random(1);
  Eigen::MatrixXd features(observation_count, feature_count);
  Eigen::VectorXd targets(observation_count);
  for (double& feature : features.reshaped()) feature = random.below(1000) / 1000.0;
  for (double& target : targets) target = random.below(1000) / 10.0;

  bench::print_checksum(bench::on_two_threads([&](int index) {
    std::uint64_t checksum = 0;
    for (int round = 0; round < fit_count; ++round) {
      checksum = bench::mix(checksum, fit(features, targets, 1 + round * 2 + index));
    }
    return checksum;
  }));
}
