// The sparse part of a Clock.
#pragma once

#include <cstdint>
#include <span>

#include "base/arena.h"
#include "racert/clocks/stamp.h"

namespace heddle::racert {

// One pass of a sweep over every clock. It meets each shared node once, and may change it.
class StampVisitor {
 public:
  static constexpr unsigned pass_bits = 28;

  StampVisitor();
  StampVisitor(const StampVisitor&) = delete;
  StampVisitor& operator=(const StampVisitor&) = delete;

  virtual void visit(std::span<Stamp> /*stamps*/) {}
  [[nodiscard]] std::uint32_t pass() const { return pass_; }

 protected:
  ~StampVisitor() = default;

 private:
  std::uint32_t pass_;
};

struct ClockNode;

class ClockTree {
 public:
  static constexpr unsigned leaf_bits = 6;

  [[nodiscard]] bool empty() const { return root_ == nullptr; }
  // The stamps of the leaf that holds `slot`, or none if they are all zero.
  [[nodiscard]] std::span<const Stamp> leaf_of(Slot slot) const;
  // The first slot of the next leaf after that of `slot`, or none.
  [[nodiscard]] Slot next_leaf(Slot slot) const;
  [[nodiscard, gnu::pure]] Stamp get(Slot slot) const;
  void set(Slot slot, Stamp stamp, base::ArenaCache& arena);
  void join(const ClockTree& other, base::ArenaCache& arena);
  void assign(const ClockTree& other, base::ArenaCache& arena);
  void visit(StampVisitor& visitor);

 private:
  ClockNode* root_ = nullptr;
};

}  // namespace heddle::racert
