#include "runtime/goroutines/debug/profiling.h"

#include "runtime/goroutines/debug/dump.h"
#include "runtime/goroutines/debug/traceback.h"
#include "runtime/goroutines/scheduler/state/worker.h"

namespace heddle::goroutines {
namespace {

template <class Test>
const Worker* find_worker(Test test) {
  const Worker* worker = first_worker();
  while (worker != nullptr && !test(*worker)) worker = worker->next;
  return worker;
}

// The goroutine goes on meanwhile, so this may mix two of its moments.
profiler::GoroutineView view_of(const Goroutine& goroutine) {
  profiler::GoroutineView view{.id = static_cast<std::uint64_t>(GoroutineId{goroutine.id}),
                               .state = describe_state(goroutine.state, goroutine.wait_reason),
                               .labels = goroutine.labels,
                               .created_at = goroutine.created_at};
  if (const Context* context = goroutine.context) {
    view.suspended = registers_of(context);
  } else if (goroutine.state != State::runnable) {
    const Worker* runner =
        find_worker([&](const Worker& each) { return each.current == &goroutine; });
    if (runner != nullptr) view.thread = runner->thread_id;
  }
  return view;
}

class Source final : public profiler::GoroutineSource {
 public:
  [[nodiscard]] std::atomic<std::uint32_t>* current_labels() const override {
    Worker* worker = this_worker();
    if (worker == nullptr || worker->kind == Worker::Kind::ordinary) return nullptr;
    static constinit std::atomic<std::uint32_t> of_scheduler = 0;
    Goroutine* current = worker->current;
    return current != nullptr ? &current->labels : &of_scheduler;
  }

  void for_each(void (*visit)(void*, const profiler::GoroutineView&),
                void* context) const override {
    for_each_goroutine([&](const Goroutine& each) {
      if (!each.is_thread) visit(context, view_of(each));
    });
  }

  [[nodiscard]] bool owns_thread(pid_t thread) const override {
    return find_worker([=](const Worker& each) {
             const Worker::Kind kind = each.kind;
             return each.thread_id == thread &&
                    (kind == Worker::Kind::runs_goroutines || kind == Worker::Kind::monitor);
           }) != nullptr;
  }
};

constexpr Source source;

}  // namespace

constinit Relaxed<const runtime::ProfileObserver*> profilers;

void find_profilers() {
  if (__heddle_profile_observer == nullptr) return;
  const runtime::ProfileObserver* observer = __heddle_profile_observer();
  if (observer != nullptr) *observer->goroutine_source = &source;
  profilers = observer;
}

}  // namespace heddle::goroutines
