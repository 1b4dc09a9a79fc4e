// A database: one table in a B+ tree under a reader-writer lock, with a log of every change. Both
// threads run transactions of lookups, scans and inserts, each on keys of its own.
#include <algorithm>
#include <cstring>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <utility>
#include <vector>

#include "workload.h"

namespace {

constexpr int transaction_count = 40'000;
constexpr std::uint32_t keys_each = 50'000;
constexpr std::size_t fan_out = 64;
constexpr int scan_length = 40;

using Key = std::uint64_t;

struct Row {
  std::uint64_t balance;
  std::uint32_t version;
  std::uint32_t branch;
  std::array<char, 32> owner;
};

// An inner node has children, and a leaf has rows. keys[n] is the lowest key of the nth.
struct Node {
  std::vector<Key> keys;
  std::vector<std::unique_ptr<Node>> children;
  std::vector<Row> rows;
  Node* next = nullptr;

  [[nodiscard]] std::size_t child_for(Key key) const {
    return std::upper_bound(keys.begin() + 1, keys.end(), key) - keys.begin() - 1;
  }
  [[nodiscard]] std::size_t row_for(Key key) const {
    return std::ranges::lower_bound(keys, key) - keys.begin();
  }
};

template <class T>
void move_upper_half(std::vector<T>& from, std::vector<T>& to) {
  const auto middle = from.begin() + (from.size() / 2);
  to.assign(std::make_move_iterator(middle), std::make_move_iterator(from.end()));
  from.erase(middle, from.end());
}

void add_child(Node& parent, std::size_t index, std::unique_ptr<Node> child) {
  parent.keys.insert(parent.keys.begin() + index, child->keys.front());
  parent.children.insert(parent.children.begin() + index, std::move(child));
}

// Returns the node's new right-hand neighbour, if it had to split.
std::unique_ptr<Node> put(Node& node, Key key, const Row& row) {
  if (!node.children.empty()) {
    const std::size_t index = node.child_for(key);
    if (auto right = put(*node.children[index], key, row))
      add_child(node, index + 1, std::move(right));
  } else if (const std::size_t index = node.row_for(key);
             index < node.keys.size() && node.keys[index] == key) {
    node.rows[index] = row;
  } else {
    node.keys.insert(node.keys.begin() + index, key);
    node.rows.insert(node.rows.begin() + index, row);
  }
  if (node.keys.size() <= fan_out) return nullptr;
  auto right = std::make_unique<Node>();
  move_upper_half(node.keys, right->keys);
  move_upper_half(node.children, right->children);
  move_upper_half(node.rows, right->rows);
  right->next = std::exchange(node.next, right.get());
  return right;
}

class Table {
 public:
  // Calls `visit` with up to `count` rows whose keys lie in [first, end).
  template <class Visit>
  void scan(Key first, Key end, int count, Visit visit) const {
    const std::shared_lock hold(mutex_);
    const Node* node = root_.get();
    while (!node->children.empty()) node = node->children[node->child_for(first)].get();
    for (std::size_t index = node->row_for(first); node != nullptr; node = node->next, index = 0) {
      for (; index < node->keys.size(); ++index) {
        if (node->keys[index] >= end || count-- == 0) return;
        visit(node->rows[index]);
      }
    }
  }

  void commit(Key key, const Row& row) {
    const std::lock_guard hold(mutex_);
    append_to_log(&key, sizeof key);
    append_to_log(&row, sizeof row);
    std::unique_ptr<Node> right = put(*root_, key, row);
    if (right == nullptr) return;
    std::unique_ptr<Node> left = std::exchange(root_, std::make_unique<Node>());
    add_child(*root_, 0, std::move(left));
    add_child(*root_, 1, std::move(right));
  }

 private:
  void append_to_log(const void* data, std::size_t size) {
    if (log_size_ + size > log_.size()) log_size_ = 0;
    std::memcpy(&log_[log_size_], data, size);
    log_size_ += size;
  }

  mutable std::shared_mutex mutex_;
  std::unique_ptr<Node> root_ = std::make_unique<Node>();
  std::vector<char> log_ = std::vector<char>(1 << 16);
  std::size_t log_size_ = 0;
};

std::uint64_t transact(Table& table, Key first_key, bench::Random& random) {
  const auto any_key = [&] { return first_key + random.below(keys_each); };
  const Key key = any_key();
  Row row{.balance = 0, .version = 0, .branch = random.below(100), .owner = {}};
  table.scan(key, key + 1, 1, [&](const Row& old) { row = old; });
  std::uint64_t total = 0;
  table.scan(any_key(), first_key + keys_each, scan_length, [&](const Row& other) {
    if (other.branch % 2 == row.branch % 2)
      total += other.balance + std::strlen(other.owner.data());
  });
  row.balance = total % 10'000;
  std::snprintf(row.owner.data(), row.owner.size(), "customer %u", ++row.version);
  table.commit(key, row);
  return total;
}

}  // namespace

int main() {
  Table table;
  bench::print_checksum(bench::on_two_threads([&](int index) {
    bench::Random random(index);
    std::uint64_t checksum = 0;
    for (int count = 0; count < transaction_count; ++count) {
      checksum = bench::mix(checksum, transact(table, Key{keys_each} * index, random));
    }
    return checksum;
  }));
}
