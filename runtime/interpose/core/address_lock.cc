// `holdings` has one entry for each locked address, which only its holder adds and removes. It
// changes only under `lock`, in a critical section, so fork never copies it halfway. A waiter keeps
// trying rather than sleeping until it is woken, so there is no wake-up to lose.
#include "runtime/interpose/core/address_lock.h"

#include <pthread.h>

#include <algorithm>

#include "base/lock.h"
#include "base/vector.h"
#include "runtime/events/process/critical_section.h"

namespace heddle::runtime {
namespace {

struct Holding {
  const void* address;
  pthread_t holder;
};

constinit base::Lock<base::LockRank::address_locks> lock;
constinit base::Vector<Holding> holdings;

Holding* find_holding(const void* address) {
  return std::ranges::find(holdings, address, &Holding::address);
}

}  // namespace

AddressLock::AddressLock(const void* address) : address_(address) {
  base::Backoff backoff;
  while (!try_lock()) backoff.pause();
}

bool AddressLock::try_lock() {
  const events::CriticalSection critical;
  const base::Hold hold(lock);
  const Holding* holding = find_holding(address_);
  if (holding != holdings.end()) return holding->holder == pthread_self();
  holdings.push_back({.address = address_, .holder = pthread_self()});
  outermost_ = true;
  return true;
}

AddressLock::~AddressLock() {
  if (!outermost_) return;
  const events::CriticalSection critical;
  const base::Hold hold(lock);
  holdings.erase(find_holding(address_));
}

void AddressLock::forget_other_threads() {
  for (std::size_t i = holdings.size(); i-- > 0;) {
    if (holdings[i].holder != pthread_self()) holdings.erase(&holdings[i]);
  }
}

}  // namespace heddle::runtime
