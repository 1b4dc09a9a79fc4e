#include "racert/engine.h"

#include "racert/report/reporter.h"
#include "racert/shadow/address_space.h"
#include "racert/shadow/races.h"
#include "racert/shadow/runs.h"
#include "racert/state/lifecycle.h"
#include "racert/state/world.h"
#include "racert/sync/everything.h"

namespace heddle::racert {
namespace {

constinit std::atomic<bool> initialized = false;
constinit Host the_host;
constinit base::SignalMask mask_before_fork{};

void resume_after_fork() {
  const base::SignalMask mask = mask_before_fork;
  restart_world();
  report_lock.unlock();
  base::set_signal_mask(mask);
}

}  // namespace

const Host& host() { return the_host; }

void initialize(char** environment, const Host& host) {
  if (initialized) return;
  map_address_space();
  choose_run_functions();
  base::prepare_process_barrier();
  the_host = host;
  adopt_main_thread();
  initialized = true;
  start_reporting(environment);
}

bool is_initialized() { return initialized; }

int finish(int status) {
  if (!initialized) return status;
  wait_for_late_races();
  const base::BlockedSignals blocked;
  const base::Hold hold(report_lock);
  return finish_reporting(status);
}

void before_fork() {
  if (this_thread == &unknown_thread && !adopt_unknown_thread()) return;
  const base::SignalMask mask = base::block_signals();
  report_lock.lock();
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
