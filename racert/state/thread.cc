#include "racert/state/thread.h"

#include "racert/engine.h"
#include "racert/state/world.h"
#include "racert/tasks.h"

namespace heddle::racert {
namespace {

// Shared by every thread that the engine has not met, so what they push is unreliable.
constinit std::array<abi::Frame, 1 << 16> scratch_frames{};

constexpr abi::ThreadState initial_thread_state() {
  abi::ThreadState state{.key = key_for(Stamp::unknowable),
                         .shadow_flip = 0,
                         .top = scratch_frames.data(),
                         .needs = {},
                         .library = abi::LibraryId::none};
  for (const bool write : {false, true}) {
    auto& by_size = state.needs[write ? 1 : 0];
    for (std::size_t size_log = 0; size_log < by_size.size(); size_log++) {
      for (std::size_t offset = 0; offset < abi::granule_size; offset++) {
        by_size[size_log][offset] = abi::need(write, 1 << size_log, offset);
      }
    }
  }
  return state;
}

}  // namespace

constinit Thread unknown_thread{.activity = Activity::busy};
constinit thread_local Thread* this_thread = &unknown_thread;

Entry::State Entry::enter_slowly() {
  if (this_thread == &unknown_thread && !adopt_unknown_thread()) return {};
  Thread& thread = *this_thread;
  if (thread.activity == Activity::in_critical_section) {
    set_activity(thread, Activity::busy);
    return {.thread = &thread, .outermost = false};
  }
  if (thread.activity != Activity::idle) return {};
  while (!try_enter(thread)) wait_for_world();
  return {.thread = &thread, .outermost = true};
}

Task* current_task() {
  const Entry entry;
  return entry ? &entry.task() : nullptr;
}

bool is_busy() { return this_thread != &unknown_thread && this_thread->activity != Activity::idle; }

void notify_when_idle() { add_chore(*this_thread, Chore::notify_host); }

CriticalSection::CriticalSection() : outermost_(!is_busy() && Entry::enter_slowly().outermost) {
  if (outermost_) set_activity(*this_thread, Activity::in_critical_section);
}

CriticalSection::~CriticalSection() {
  if (outermost_) leave(*this_thread);
}

}  // namespace heddle::racert

constinit thread_local heddle::abi::ThreadState __heddle_thread =
    heddle::racert::initial_thread_state();
