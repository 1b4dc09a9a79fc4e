// A C++ library that the tests use without instrumentation.
#pragma once

#include <atomic>
#include <memory>

namespace broker {

class Queue {
 public:
  virtual ~Queue() = default;
  virtual void push() = 0;
  virtual void pop() = 0;
  virtual void pop_and_throw() = 0;
};

Queue& queue();

// One half of each pair is inline.
class Latch {
 public:
  void open_inline() { is_open_.store(true, std::memory_order_release); }
  [[nodiscard]] bool is_open_inline() const { return is_open_.load(std::memory_order_acquire); }
  void open();
  void wait() const;

 private:
  std::atomic<bool> is_open_ = false;
};

void keep(const std::shared_ptr<void>& object);
void let_go();
std::shared_ptr<long> make_kept_number();

// A thread that the library's constructor has started runs this once.
extern "C" void broker_run(void (*function)());

}  // namespace broker
