// Happens-before with no cleverness at all: every access is kept for ever, and each task, lock and
// atomic holds the set of accesses that happen before it.
#pragma once

#include <algorithm>
#include <bitset>
#include <cstddef>
#include <map>
#include <span>
#include <vector>

#include "racert/abi.h"

namespace heddle::racert {

class NaiveModel {
 public:
  static constexpr std::size_t most_accesses = 4096;
  using Known = std::bitset<most_accesses>;

  struct Access {
    std::size_t task;
    std::size_t offset;
    std::size_t size;
    bool write;
    bool atomic;
    bool is_birth = false;
  };

  struct Task {
    Known known;
    Known at_release_fence;
    Known for_acquire_fence;
  };

  struct Carrier {
    Known released;
    Known released_shared;
    // Of an atomic: what the release sequences that are still going publish, by the task that
    // began them.
    std::map<std::size_t, Known> sequences;
  };

  explicit NaiveModel(std::size_t bytes) : history_(bytes), has_raced_(bytes) {}

  [[nodiscard]] bool races(const Access& access, const Known& known, std::size_t earlier,
                           std::size_t byte) const {
    const Access& other = accesses[earlier];
    return !known[earlier] && (access.write || other.write) && !(access.atomic && other.atomic) &&
           byte - access.offset < access.size &&
           std::ranges::binary_search(history_[byte], earlier);
  }

  [[nodiscard]] std::vector<std::size_t> racing_bytes(const Access& access,
                                                      const Known& known) const {
    std::vector<std::size_t> bytes;
    for (std::size_t byte = access.offset; byte < access.offset + access.size; byte++) {
      if (std::ranges::any_of(history_[byte], [&](std::size_t earlier) {
            return races(access, known, earlier, byte);
          })) {
        bytes.push_back(byte);
      }
    }
    return bytes;
  }

  // Returns whether the access makes the first race on some byte.
  bool add(const Access& access) {
    bool first_race = false;
    for (const std::size_t byte : racing_bytes(access, tasks[access.task].known)) {
      if (!is_promised(access, byte)) continue;
      first_race |= !has_raced_[byte];
      has_raced_[byte] = true;
    }
    for (std::size_t byte = access.offset; byte < access.offset + access.size; byte++) {
      history_[byte].push_back(accesses.size());
    }
    tasks[access.task].known.set(accesses.size());
    accesses.push_back(access);
    return first_race;
  }

  void forget(std::size_t offset, std::size_t size) {
    for (std::size_t byte = offset; byte < offset + size; byte++) {
      history_[byte].clear();
      has_raced_[byte] = false;
    }
    end_carriers(offset, size);
  }

  void end_carriers(std::size_t offset, std::size_t size) {
    carriers.erase(carriers.lower_bound(offset), carriers.lower_bound(offset + size));
  }

  static bool acquires(abi::Order order) {
    return order == abi::Order::acquire || order >= abi::Order::acq_rel;
  }
  static bool releases(abi::Order order) { return order >= abi::Order::release; }

  void read_atomic(std::size_t task, std::size_t offset, abi::Order order) {
    Task& reader = tasks[task];
    for (const auto& [head, published] : carriers[offset].sequences) {
      (acquires(order) ? reader.known : reader.for_acquire_fence) |= published;
    }
  }

  // By [intro.races] of C++17, a sequence goes on through any update, and through a store by the
  // task that began it. By [atomics.fences], any write after a release fence begins one too.
  void write_atomic(std::size_t task, std::size_t offset, abi::Order order, bool is_update) {
    std::map<std::size_t, Known>& sequences = carriers[offset].sequences;
    if (!is_update) std::erase_if(sequences, [&](const auto& each) { return each.first != task; });
    if (releases(order) || has_fenced_[task]) {
      sequences[task] |= releases(order) ? tasks[task].known : tasks[task].at_release_fence;
    }
  }

  void fence(std::size_t task, abi::Order order) {
    Task& fencer = tasks[task];
    if (acquires(order)) fencer.known |= fencer.for_acquire_fence;
    if (releases(order)) {
      fencer.at_release_fence = fencer.known;
      has_fenced_[task] = true;
    }
  }

  std::vector<Access> accesses;
  std::vector<Task> tasks;
  std::map<std::size_t, Carrier> carriers;

 private:
  // A race with an allocation is promised only to the first access of the granule.
  [[nodiscard]] bool is_promised(const Access& access, std::size_t byte) const {
    const auto granule = std::span(history_).subspan(byte / 8 * 8, 8);
    const bool is_fresh = std::ranges::all_of(granule, [](auto& all) { return all.size() == 1; });
    return std::ranges::any_of(history_[byte], [&](std::size_t earlier) {
      return races(access, tasks[access.task].known, earlier, byte) &&
             (is_fresh || !accesses[earlier].is_birth);
    });
  }

  std::vector<std::vector<std::size_t>> history_;
  std::vector<bool> has_raced_;
  std::map<std::size_t, bool> has_fenced_;
};

}  // namespace heddle::racert
