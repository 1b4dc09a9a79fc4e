// Deep calls and strings: each thread builds expression trees, prints them and evaluates them.
#include <memory>
#include <string>

#include "workload.h"

namespace {

constexpr int tree_count = 150;
constexpr int max_depth = 24;

class Expression {
 public:
  virtual ~Expression() = default;
  [[nodiscard]] virtual std::string text() const = 0;
  [[nodiscard]] virtual std::uint64_t value(std::uint64_t variable) const = 0;
};

class Term final : public Expression {
 public:
  explicit Term(std::uint32_t factor) : factor_(factor) {}
  [[nodiscard]] std::string text() const override { return std::to_string(factor_) + "x"; }
  [[nodiscard]] std::uint64_t value(std::uint64_t variable) const override {
    return factor_ * variable;
  }

 private:
  std::uint32_t factor_;
};

class Operation final : public Expression {
 public:
  Operation(bool is_sum, std::unique_ptr<Expression> left, std::unique_ptr<Expression> right)
      : is_sum_(is_sum), left_(std::move(left)), right_(std::move(right)) {}

  [[nodiscard]] std::string text() const override {
    return "(" + left_->text() + (is_sum_ ? " + " : " - ") + right_->text() + ")";
  }
  [[nodiscard]] std::uint64_t value(std::uint64_t variable) const override {
    const std::uint64_t left = left_->value(variable);
    const std::uint64_t right = right_->value(variable);
    return is_sum_ ? left + right : left - right;
  }

 private:
  bool is_sum_;
  std::unique_ptr<Expression> left_;
  std::unique_ptr<Expression> right_;
};

std::unique_ptr<Expression> grow(bench::Random& random, int depth) {
  if (depth <= 0) return std::make_unique<Term>(random.below(1000));
  auto left = grow(random, depth - 1);
  auto right = grow(random, depth - 1 - static_cast<int>(random.below(8)));
  return std::make_unique<Operation>(random.below(2) == 0, std::move(left), std::move(right));
}

}  // namespace

int main() {
  bench::print_checksum(bench::on_two_threads([](int index) {
    bench::Random random(index);
    std::uint64_t checksum = 0;
    for (int count = 0; count < tree_count; ++count) {
      const std::unique_ptr<Expression> tree = grow(random, max_depth);
      checksum = bench::mix(checksum, std::hash<std::string>()(tree->text()));
      for (int variable = 0; variable < 8; ++variable) checksum += tree->value(variable);
    }
    return checksum;
  }));
}
