// `lock` keeps a goroutine's ancestry from being freed while a dump copies it.
#include "runtime/goroutines/debug/ancestry.h"

#include <span>

#include "base/lock.h"
#include "base/vector.h"
#include "runtime/goroutines/debug/traceback.h"
#include "runtime/goroutines/scheduler/state/diagnostics.h"
#include "runtime/goroutines/scheduler/support/settings.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"

namespace heddle::goroutines {

struct Ancestor {
  GoroutineId id;
  bool is_thread;
  base::StackId stack;
};

struct Ancestry {
  base::Vector<Ancestor> ancestors;  // The parent first.
};

namespace {

constinit SpinLock<base::LockRank::ancestry> lock;

void copy_ancestors(const Ancestry* from, base::Vector<Ancestor>& to) {
  if (from == nullptr) return;
  for (const Ancestor& ancestor : from->ancestors) {
    if (to.size() < static_cast<std::size_t>(settings().ancestors)) to.push_back(ancestor);
  }
}

}  // namespace

const Ancestry* record_ancestry(const Goroutine& parent) {
  auto* ancestry = base::create<Ancestry>();
  ancestry->ancestors.push_back({parent.id, parent.is_thread, capture_own_stack()});
  copy_ancestors(parent.ancestry, ancestry->ancestors);
  const base::Hold publishes_it(lock);
  return ancestry;
}

void drop_ancestry(Goroutine& goroutine) {
  const base::Hold hold(lock);
  auto* ancestry = const_cast<Ancestry*>(&*goroutine.ancestry);
  goroutine.ancestry = nullptr;
  ancestry->ancestors.release();
  base::destroy(ancestry);
}

void append_ancestry(base::Text& text, const Goroutine& goroutine, GoroutineId id) {
  if (!records_ancestry) return;
  base::Vector<Ancestor> ancestors;
  {
    const base::Hold hold(lock);
    if (goroutine.id == id) copy_ancestors(goroutine.ancestry, ancestors);
  }
  for (const Ancestor& ancestor : ancestors) {
    text.append("[originating from ", ancestor.is_thread ? "thread " : "goroutine ",
                static_cast<std::uint64_t>(ancestor.id), "]:\n");
    append_stack(text, ancestor.stack);
  }
  ancestors.release();
}

}  // namespace heddle::goroutines
