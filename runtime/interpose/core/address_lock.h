#pragma once

namespace heddle::runtime {

// A recursive lock for each address, which adds no order. The program's code may run under it: it
// makes an edge one step with the hidden operation that the edge stands for.
class [[nodiscard]] AddressLock {
 public:
  explicit AddressLock(const void* address);
  AddressLock(const AddressLock&) = delete;
  AddressLock& operator=(const AddressLock&) = delete;
  ~AddressLock();

  // In the child of a fork, frees the locks of the threads that are gone.
  static void forget_other_threads();

 private:
  bool try_lock();

  const void* address_;
  bool outermost_ = false;
};

}  // namespace heddle::runtime
