// The scheduler, as profiles and traces show it.
#pragma once

#include <cstddef>
#include "runtime/events/goroutines.h"
#include "runtime/events/scheduler_view.h"

namespace heddle::goroutines {

class View final : public events::SchedulerView {
  void for_each_goroutine(Visit<events::GoroutineView>* visit, void* context) const override;
  void for_each_thread(Visit<events::ThreadView>* visit, void* context) const override;
  [[nodiscard]] std::size_t count_processors() const override;
  [[nodiscard]] bool owns_thread_routine(Pc routine) const override;
  [[nodiscard]] events::Labels* current_labels() const override;
};

}  // namespace heddle::goroutines
