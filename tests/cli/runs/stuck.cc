// Never ends, and neither does its goroutine.
#include <heddle/chan.h>
#include <heddle/go.h>
#include <unistd.h>

void wait_for_orders(heddle::Chan<int>& orders) {
  orders.recv();
  orders.recv();
}

int main() {
  heddle::Chan<int> orders;
  heddle::go([&] { wait_for_orders(orders); });
  orders.send(1);
  pause();
}
