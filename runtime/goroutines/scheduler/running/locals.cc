#include "runtime/goroutines/scheduler/running/locals.h"

#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::detail {
namespace {

constinit std::atomic<std::uint64_t> next_key = 1;

// Not its address, which a later variable of another type may have.
std::uint64_t identify(std::uint64_t& key) {
  const std::atomic_ref shared(key);
  if (std::uint64_t none = 0; shared == 0) shared.compare_exchange_strong(none, next_key++);
  return shared;
}

}  // namespace

Local* find_local(std::uint64_t& key) noexcept {
  const goroutines::Scope scope;
  const std::uint64_t wanted = identify(key);
  Local* local = goroutines::this_goroutine().locals;
  while (local != nullptr && local->key != wanted) local = local->next;
  return local;
}

void add_local(std::uint64_t& key, Local* local) noexcept {
  const goroutines::Scope scope;
  local->key = identify(key);
  local->next = std::exchange(goroutines::this_goroutine().locals, local);
}

}  // namespace heddle::detail
