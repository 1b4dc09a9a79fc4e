// Answers the profilers' and the tracer's questions from the one view.
#include "runtime/events/scheduler_view.h"

#include <atomic>

#include "pprof/samplers/goroutines.h"
#include "runtime/events/observers.h"
#include "trace/record/scheduler.h"

namespace heddle::runtime::events {
namespace {

using Role = ThreadView::Role;

// Stored before the observers learn of the two objects below.
constinit std::atomic<const SchedulerView*> scheduler = nullptr;

template <class View, class Visit>
void call(void* visit, const View& view) {
  (*static_cast<Visit*>(visit))(view);
}

template <class Visit>
void for_each_goroutine(Visit visit) {
  scheduler.load()->for_each_goroutine(call<GoroutineView, Visit>, &visit);
}

template <class Visit>
void for_each_thread(Visit visit) {
  scheduler.load()->for_each_thread(call<ThreadView, Visit>, &visit);
}

class ForProfilers final : public profiler::GoroutineSource {
  [[nodiscard]] Labels* current_labels() const override {
    return scheduler.load()->current_labels();
  }

  void for_each(void (*visit)(void*, const profiler::GoroutineView&),
                void* context) const override {
    for_each_goroutine([=](const GoroutineView& each) {
      visit(context, {.id = static_cast<std::uint64_t>(each.number),
                      .state = each.state,
                      .labels = each.labels,
                      .created_at = each.created_at,
                      .thread = each.thread,
                      .suspended = each.suspended});
    });
  }

  [[nodiscard]] bool owns_thread(pid_t thread) const override {
    bool is_owned = false;
    for_each_thread([&](const ThreadView& each) {
      if (each.id == thread && each.role != Role::ordinary) is_owned = true;
    });
    return is_owned;
  }
};

class ForTracer final : public tracer::Scheduler {
  [[nodiscard]] std::size_t count_processors() const override {
    return scheduler.load()->count_processors();
  }

  [[nodiscard]] bool owns_thread_routine(Pc routine) const override {
    return scheduler.load()->owns_thread_routine(routine);
  }

  void describe(tracer::Survey& survey) const override {
    for_each_goroutine([&](const GoroutineView& each) {
      survey.add_goroutine({.id = each.number,
                            .site = each.created_at,
                            .reason = each.waits_for,
                            .suspended = each.suspended});
    });
    for_each_thread([&](const ThreadView& each) {
      if (each.role == Role::worker) survey.add_worker(each.id, each.processor, each.running);
      if (each.waits_for) survey.add_parked_thread(each.id, *each.waits_for);
    });
  }
};

constexpr ForProfilers for_profilers;
constexpr ForTracer for_tracer;

}  // namespace

void introduce_scheduler(const SchedulerView& view) {
  if (observers() == nullptr) return;
  scheduler = &view;
  observers()->profilers.goroutine_source = &for_profilers;
  observers()->tracer.scheduler = &for_tracer;
}

}  // namespace heddle::runtime::events
