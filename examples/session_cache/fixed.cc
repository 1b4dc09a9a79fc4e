#include <atomic>

#include "session_cache.h"

// Lookups share the lock, so the store must be atomic. Relaxed is enough: the only reader holds the
// lock exclusively.
void SessionCache::mark_used(Session& session, Seconds now) {
  std::atomic_ref(session.last_used).store(now, std::memory_order_relaxed);
}
