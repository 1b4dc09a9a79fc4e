#include "tests/runtime/prebuilt/libraries/broker.h"

#include <stdexcept>
#include <thread>

namespace broker {
namespace {

class CountingQueue final : public Queue {
 public:
  void push() override { items_++; }
  void pop() override {
    while (items_ == 0) std::this_thread::yield();
    items_--;
  }
  void pop_and_throw() override {
    pop();
    throw std::runtime_error("as promised");
  }

 private:
  std::atomic<int> items_ = 0;
};

CountingQueue the_queue;
std::shared_ptr<void> kept;
std::atomic<void (*)()> job = nullptr;

[[gnu::constructor]] void start_worker() {
  std::thread([] {
    job.wait(nullptr);
    job.load()();
  }).detach();
}

}  // namespace

Queue& queue() { return the_queue; }

void Latch::open() { open_inline(); }

void Latch::wait() const {
  while (!is_open_inline()) std::this_thread::yield();
}

void keep(const std::shared_ptr<void>& object) { kept = object; }

void let_go() { kept.reset(); }

std::shared_ptr<long> make_kept_number() {
  auto number = std::make_shared<long>(1);
  kept = number;
  return number;
}

void broker_run(void (*function)()) {
  job = function;
  job.notify_one();
}

}  // namespace broker
