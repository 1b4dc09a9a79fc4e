#include "session_cache.h"

// The caller holds the lock, so this looks safe. But it holds it shared, as do other lookups.
void SessionCache::mark_used(Session& session, Seconds now) { session.last_used = now; }
