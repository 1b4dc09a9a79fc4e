#include "shop.h"

#include <pthread.h>

void twice(const std::function<void()>& work) {
  const auto run = [](void* function) -> void* {
    (*static_cast<const std::function<void()>*>(function))();
    return nullptr;
  };
  pthread_t other{};
  pthread_create(&other, nullptr, run, const_cast<std::function<void()>*>(&work));
  work();
  pthread_join(other, nullptr);
}

void Till::sell() { sales++; }
void Till::refund() { refunds++; }
void Till::restock() { stock++; }
void Till::visit() { visits++; }
void Till::audit() { __atomic_fetch_add(&audits, 1, __ATOMIC_RELAXED); }
