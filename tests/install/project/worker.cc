#include <heddle/wait_group.h>

int add_twice() {
  int sum = 0;
  heddle::WaitGroup workers;
  workers.go([&sum] { ++sum; });
  ++sum;
  workers.wait();
  return sum;
}
