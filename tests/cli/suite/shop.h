#pragma once

#include <functional>

// Runs `work` on two threads at once.
void twice(const std::function<void()>& work);

struct Till {
  int sales = 0;
  int refunds = 0;
  int stock = 0;
  int visits = 0;
  int audits = 0;

  void sell();
  void refund();
  void restock();
  void visit();
  void audit();
};
