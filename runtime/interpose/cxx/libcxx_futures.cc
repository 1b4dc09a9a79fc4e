// The state that libc++'s promises and futures share. Headers count its references in instrumented
// code, but the prebuilt library drops some out of sight: those of void's specializations, and the
// one that a thread keeps until it exits. An extra reference is held meanwhile, and dropped here.
//
// Compiled with exceptions, because future::get throws.

#include <atomic>

#include "base/arena.h"
#include "runtime/events/order.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/model.h"

namespace heddle::runtime {

// The start of libc++'s __assoc_sub_state.
struct FutureState {
  struct VirtualFunctions {
    void* destructors[2];
    void (*on_zero_shared)(FutureState* state);
  };

  const VirtualFunctions* functions;
  std::atomic<long> other_references;
};

// A promise, a future or a shared_future.
struct FutureHandle {
  FutureState* state;
};

namespace {

void drop(FutureState* state) {
  events::release(&state->other_references);
  if (state->other_references-- > 0) return;
  events::acquire(&state->other_references);
  state->functions->on_zero_shared(state);
}

// Surrounds a call that drops a reference.
class [[nodiscard]] Dropping {
 public:
  explicit Dropping(FutureState* state) {
    if (state == nullptr) return;
    // A promise must still see that it is alone, and then no other can come.
    if (state->other_references == 0) {
      events::acquire(&state->other_references);
      return;
    }
    state->other_references++;
    held_ = state;
  }
  Dropping(const Dropping&) = delete;
  Dropping& operator=(const Dropping&) = delete;
  ~Dropping() {
    if (held_ != nullptr) drop(held_);
  }

 private:
  FutureState* held_ = nullptr;
};

struct KeptState {
  FutureState* state;
  KeptState* next;
};

constinit thread_local KeptState* kept_states = nullptr;

// After the library has taken its own reference.
void keep_until_exit(FutureState* state) {
  state->other_references++;
  const events::CriticalSection critical;
  kept_states = base::create<KeptState>(state, kept_states);
}

// libc++'s own key destructor has dropped the library's references by now.
void drop_states_kept_until_exit() {
  while (KeptState* kept = kept_states) {
    kept_states = kept->next;
    drop(kept->state);
    const events::CriticalSection critical;
    base::destroy(kept);
  }
}

}  // namespace

HEDDLE_MODEL(.after_key_destructors = drop_states_kept_until_exit);

#define HEDDLE_INTERCEPT_DROP(symbol, name)                            \
  HEDDLE_INTERCEPT_WRAPPED(symbol, void, name, FutureHandle* handle) { \
    const Dropping dropping(handle->state);                            \
    real::name(handle);                                                \
  }

HEDDLE_INTERCEPT_DROP("_ZNSt3__16futureIvED1Ev", destroy_future)
HEDDLE_INTERCEPT_DROP("_ZNSt3__16futureIvED2Ev", destroy_future_as_base)
HEDDLE_INTERCEPT_DROP("_ZNSt3__16futureIvE3getEv", get_from_future)
HEDDLE_INTERCEPT_DROP("_ZNSt3__113shared_futureIvED1Ev", destroy_shared_future)
HEDDLE_INTERCEPT_DROP("_ZNSt3__113shared_futureIvED2Ev", destroy_shared_future_as_base)
HEDDLE_INTERCEPT_DROP("_ZNSt3__17promiseIvED1Ev", destroy_promise)
HEDDLE_INTERCEPT_DROP("_ZNSt3__17promiseIvED2Ev", destroy_promise_as_base)

HEDDLE_INTERCEPT_WRAPPED("_ZNSt3__113shared_futureIvEaSERKS1_", FutureHandle*, assign_shared_future,
                         FutureHandle* future, const FutureHandle* other) {
  const Dropping dropping(future->state);
  return real::assign_shared_future(future, other);
}

HEDDLE_INTERCEPT_WRAPPED("_ZNSt3__17promiseIvE24set_value_at_thread_exitEv", void,
                         keep_promise_at_exit, FutureHandle* promise) {
  real::keep_promise_at_exit(promise);
  keep_until_exit(promise->state);
}

HEDDLE_INTERCEPT_WRAPPED("_ZNSt3__17promiseIvE28set_exception_at_thread_exitESt13exception_ptr",
                         void, fail_promise_at_exit, FutureHandle* promise, void* exception) {
  real::fail_promise_at_exit(promise, exception);
  keep_until_exit(promise->state);
}

HEDDLE_INTERCEPT_WRAPPED(
    "_ZNSt3__117__assoc_sub_state28set_exception_at_thread_exitESt13exception_ptr", void,
    fail_state_at_exit, FutureState* state, void* exception) {
  real::fail_state_at_exit(state, exception);
  keep_until_exit(state);
}

HEDDLE_INTERCEPT_WRAPPED(
    "_ZNSt3__115__thread_struct27__make_ready_at_thread_exitEPNS_17__assoc_sub_stateE", void,
    make_state_ready_at_exit, void* thread, FutureState* state) {
  real::make_state_ready_at_exit(thread, state);
  keep_until_exit(state);
}

}  // namespace heddle::runtime
