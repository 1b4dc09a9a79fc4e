// Starting and ending the engine, and carrying it through a fork.
//
// The forking thread holds the reporter and stops the world, so the child's copy has no other lock
// held and nothing half changed. Its signals stay blocked until both are released, in the parent
// and in the child alike. The child then treats every other thread as joined.
#include "racert/engine.h"

#include "base/strings.h"
#include "racert/faults/faults.h"
#include "racert/faults/ignoring.h"
#include "racert/faults/reporting.h"
#include "racert/layout/address_space.h"
#include "racert/libraries/catalogue.h"
#include "racert/lifecycle/callbacks.h"
#include "racert/lifecycle/host.h"
#include "racert/lifecycle/reaping.h"
#include "racert/lifecycle/threads.h"
#include "racert/memory.h"
#include "racert/report/reporter.h"
#include "racert/shadow/races.h"
#include "racert/sites/images.h"
#include "racert/state/world.h"
#include "racert/sync/everything.h"
#include "racert/vectors/vectors.h"

namespace heddle::racert {
namespace {

constinit std::atomic<bool> initialized = false;
constinit base::SignalMask mask_before_fork{};

void resume_after_fork() {
  const base::SignalMask mask = mask_before_fork;
  restart_world();
  end_turn();
  base::set_signal_mask(mask);
}

}  // namespace

void initialize(char** environment, const Host& callbacks) {
  if (initialized) return;
  map_address_space();
  choose_vector_level(base::find_variable(environment, vector_level_variable).value_or(""));
  base::prepare_process_barrier();
  host = callbacks;
  adopt_main_thread();
  initialized = true;
  start_reporting(environment);
  install_callbacks();
}

bool is_initialized() { return initialized; }

int finish(int status) {
  if (!initialized) return status;
  check_annotations_ended();
  wait_for_late_races();
  finish_all_walks();
  const ReportersTurn turn;
  return finish_reporting(status);
}

void finish_after_crash(int signal, std::optional<Address> fault, std::span<const Pc> stack) {
  if (!initialized || is_busy()) return;
  finish_all_walks();
  base::StackId stored{};
  if (const CriticalSection critical; !stack.empty()) stored = base::stack_table().add(stack);
  const TaskDescription task = describe_task(current_task());
  const ReportersTurn turn;
  if (!stack.empty())
    print_crash({.signal = signal, .fault = fault, .stack = stored, .task = task});
  finish_reporting(1);
}

void prepare_for_sandbox() {
  if (!initialized || is_busy()) return;
  const ReportersTurn turn;
  start_symbolizer();
}

void forget_library(AddressRange range) {
  forget(range);
  remove_instrumented_images(range);
  remove_library_code(range);
}

void before_fork() {
  if (this_thread == &unknown_thread && !adopt_unknown_thread()) return;
  const base::SignalMask mask = base::block_signals();
  begin_turn();
  stop_world();
  mask_before_fork = mask;
}

void after_fork_in_parent() {
  if (initialized) resume_after_fork();
}

void after_fork_in_child() {
  if (!initialized) return;
  base::prepare_process_barrier();
  acquire_everything_in_stopped_world(*this_thread);
  drop_other_threads_after_fork();
  forget_reported_races();
  restart_reporting_after_fork();
  resume_after_fork();
}

}  // namespace heddle::racert
