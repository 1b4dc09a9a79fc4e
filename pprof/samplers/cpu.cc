// A signal only says where a thread is. How many periods that stands for is read from the thread's
// CPU clock, so signals that are late, merged or refused change no total.
//
// A thread's Sampler is absent, off or on. It is created and turned on under Exclusive, by the
// thread as it begins or by whoever starts the profile, and turned off likewise. Only its own
// thread frees it, with signals blocked, so the handler never holds a stale pointer. While it is
// off, its plain members belong to the holder of Exclusive, and while it is on, to the handler. The
// handler sets `is_sampling` and then reads `is_on`; whoever stops it clears `is_on` and then waits
// for `is_sampling` to clear. One of the two sees the other's store, so they never both go on.
//
// No period is lost or counted twice. Each by which the handler advances `counted_until` goes into
// the ring or into `lost_periods`. Stopping drains the ring, records the lost ones, and settles the
// time since `counted_until`. What the process used beyond all that is recorded as not sampled.
//
// A handler whose ring is filling sets `is_drain_wanted`, and the drainer clears it before it
// drains, so a request that comes during one drain causes another. All else is guarded by
// Exclusive.
#include "pprof/samplers/cpu.h"

#include <sys/prctl.h>

#include <numbers>

#include "base/fatal.h"
#include "base/host.h"
#include "base/lock.h"
#include "base/own_threads.h"
#include "base/pages.h"
#include "base/profile_request.h"
#include "base/stack_walker.h"
#include "pprof/records/exclusive.h"
#include "pprof/samplers/cpu_timers.h"
#include "pprof/samplers/random.h"
#include "pprof/samplers/sample_ring.h"
#include "pprof/samplers/task_labels.h"
#include "pprof/samplers/threads.h"

namespace heddle::profiler {

struct Sampler {
  std::atomic<bool> is_on = false;
  std::atomic<bool> is_sampling = false;
  bool has_precise_source = false;
  Nanoseconds began = 0;  // These three are on the thread's CPU clock.
  Nanoseconds counted_from = 0;
  Nanoseconds counted_until = 0;
  Nanoseconds period = 0;
  std::int64_t lost_periods = 0;
  std::int64_t drained_periods = 0;  // Always guarded by Exclusive.
  CpuTimers timers;
  CpuSample latest{};
  // Here, since the interrupted stack may have little room.
  std::array<Pc, base::most_frames> frames;
  SampleRing ring;
};

namespace {

using Source = CpuTimers::Source;

// Time in the kernel that no system call explains, such as for page faults, waits no longer.
constexpr Nanoseconds longest_debt = 10 * millisecond;

struct Session {
  Starter starter = Starter::nobody;
  bool has_signal = false;
  Nanoseconds period = 0;
  Nanoseconds began = 0;
  Nanoseconds process_time_before = 0;
  std::int64_t periods = 0;                   // In `records`.
  std::int64_t periods_of_brief_threads = 0;  // Those that ended before any tick.
  double phase = 0;
  Records records;
};

constinit SignalClaim claim_signal = nullptr;
constinit Session session;
constinit std::atomic<bool> has_drainer = false;
constinit std::atomic<std::uint32_t> is_drain_wanted = 0;

void record(std::span<const Pc> frames, LabelSet labels, std::int64_t periods) {
  if (periods <= 0) return;
  session.periods += periods;
  session.records.add(
      frames, labels,
      {static_cast<double>(periods), static_cast<double>(periods * session.period)});
}

void drain(Sampler& sampler) {
  sampler.ring.drain([&](const CpuSample& sample) {
    sampler.drained_periods += sample.periods;
    record(sample.frames, sample.labels, sample.periods);
  });
}

void* run_drainer(void* /*argument*/) {
  base::system_call(SYS_prctl, PR_SET_NAME, "heddle-profiler");
  while (true) {
    while (is_drain_wanted.exchange(0) == 0) base::futex_wait(is_drain_wanted, 0);
    drain_cpu_samples();
  }
}

// A precise signal stands for one period of user code. What is owed beyond that was spent in the
// kernel, and is left for a tick that finds the thread there.
std::int64_t periods_to_charge(const Sampler& sampler, Nanoseconds owed, Source source,
                               const ucontext_t& context) {
  if (source == Source::precise) return owed > 0 ? 1 : 0;
  const bool takes_all =
      !sampler.has_precise_source || owed >= longest_debt || base::is_leaving_system_call(context);
  return takes_all ? owed / sampler.period : 0;
}

void sample(Sampler& sampler, Source source, const ucontext_t& context) {
  if (source == Source::precise) sampler.has_precise_source = true;
  const Nanoseconds owed = base::read_clock(CLOCK_THREAD_CPUTIME_ID) - sampler.counted_until;
  const std::int64_t periods = periods_to_charge(sampler, owed, source, context);
  if (sampler.latest.frames.empty()) {
    sampler.timers.set_next_tick(sampler.period - (owed % sampler.period), sampler.period);
  } else if (periods <= 0) {
    return;
  }
  sampler.counted_until += periods * sampler.period;
  sampler.latest = {.periods = periods,
                    .labels = current_labels(),
                    .frames = base::walk_stack(base::Registers::of(context),
                                               base::StackOwner::this_thread, sampler.frames)};
  if (periods > 0 && !sampler.ring.push(sampler.latest)) sampler.lost_periods += periods;
  if (sampler.ring.wants_draining() && is_drain_wanted.exchange(1) == 0) {
    base::futex_wake(is_drain_wanted, 1);
  }
}

// Charges periods whose stack is unknown to `cause`, below the thread's function.
void record_without_stack(const Thread& thread, Pc cause, std::int64_t periods) {
  const std::array frames{cause, Pc{raw(thread.routine) + 1}};
  record(std::span(frames).first(thread.routine == Pc{} ? 1 : 2), LabelSet::empty, periods);
}

// Periods that ended since the last tick go to the latest stack. Of the threads that run for less
// than a tick, only some are ever seen; they are a fair sample, so they stand for the others too.
void settle(const Thread& thread, const Sampler& sampler) {
  const Nanoseconds time = base::read_clock(cpu_clock_of(thread.id));
  const Nanoseconds owed = time - sampler.counted_until;
  std::int64_t periods = std::max<Nanoseconds>(owed, 0) / session.period;
  if (owed > session.period + longest_debt) {
    record_without_stack(thread, base::not_sampled, periods);
  } else if (sampler.latest.frames.empty()) {
    session.periods_of_brief_threads += periods;
  } else {
    if (time - sampler.began < kernel_tick()) {
      periods += std::exchange(session.periods_of_brief_threads, 0);
    }
    record(sampler.latest.frames, sampler.latest.labels, periods);
  }
}

void stop_sampling(const Thread& thread) {
  Sampler* sampler = thread.sampler;
  if (sampler == nullptr || !sampler->is_on.exchange(false)) return;
  for (base::Backoff backoff; sampler->is_sampling;) backoff.pause();
  sampler->timers.stop();
  drain(*sampler);
  HEDDLE_DEBUG_CHECK(sampler->counted_until - sampler->counted_from ==
                     (sampler->drained_periods + sampler->lost_periods) * session.period);
  settle(thread, *sampler);
  record_without_stack(thread, base::lost_samples, std::exchange(sampler->lost_periods, 0));
}

void stop_all_sampling() {
  session.has_signal = false;
  for (const Thread* each = first_thread(); each != nullptr; each = each->next) {
    stop_sampling(*each);
  }
}

void free_sampler(Thread& thread) {
  if (Sampler* sampler = thread.sampler.exchange(nullptr)) {
    base::unmap_pages(range_of(sampler, sizeof(Sampler)));
  }
}

}  // namespace

void set_signal_claim(SignalClaim claim) { claim_signal = claim; }

// Threads begin at evenly spread points of a period, so the short-lived get their share.
void start_sampling(Thread& thread) {
  HEDDLE_DEBUG_CHECK(Exclusive::is_held());
  if (!session.has_signal) return;
  if (thread.sampler == nullptr) thread.sampler = new (base::map_pages(sizeof(Sampler))) Sampler;
  session.phase += std::numbers::phi;
  session.phase -= static_cast<int>(session.phase);
  const auto head_start = static_cast<Nanoseconds>(session.phase * session.period);
  Sampler& sampler = *thread.sampler;
  HEDDLE_DEBUG_CHECK(!sampler.is_on && sampler.lost_periods == 0);
  sampler.period = session.period;
  sampler.drained_periods = 0;
  sampler.has_precise_source = false;
  sampler.latest = {};
  sampler.began = base::read_clock(cpu_clock_of(thread.id));
  sampler.counted_until = sampler.counted_from = sampler.began - head_start;
  sampler.timers.start(thread.id, session.period);
  sampler.is_on = true;
}

void finish_sampling(Thread& thread) {
  HEDDLE_DEBUG_CHECK(Exclusive::is_held() && &thread == &this_thread());
  stop_sampling(thread);
  free_sampler(thread);
}

const char* start_cpu_profile(Starter starter, int hz) {
  if (hz < 1 || hz > base::highest_cpu_hz)
    return "the CPU profile's rate is out of range. Use 1 to 10000 Hz.";
  if (!claim_signal()) {
    return "the program has its own SIGPROF handler, so its CPU time cannot be profiled. Turn the "
           "other profiler off (-pg, gperftools).";
  }
  if (!has_drainer.exchange(true) && !base::start_own_thread(run_drainer)) {
    has_drainer = false;
    return "cannot start the CPU profiler's thread. Check ulimit -u and ulimit -v.";
  }
  const Exclusive exclusive;
  if (session.starter != Starter::nobody) {
    return "a CPU profile is already being taken. Wait for it, or stop it first.";
  }
  session = {.starter = starter,
             .has_signal = true,
             .period = second / hz,
             .began = base::now(),
             .process_time_before = base::read_clock(CLOCK_PROCESS_CPUTIME_ID),
             .phase = random_fraction()};
  for (Thread* each = first_thread(); each != nullptr; each = each->next) start_sampling(*each);
  return nullptr;
}

bool stop_cpu_profile(Starter starter, Snapshot& snapshot) {
  const Exclusive exclusive;
  if (session.starter != starter) return false;
  // The rest was used by threads that libc or Heddle started, and by others as they began or ended.
  const Nanoseconds used = base::read_clock(CLOCK_PROCESS_CPUTIME_ID) - session.process_time_before;
  stop_all_sampling();
  record(std::array{base::not_sampled}, LabelSet::empty, (used / session.period) - session.periods);
  snapshot.kind = Kind::cpu;
  snapshot.period = session.period;
  snapshot.duration = base::now() - session.began;
  snapshot.time = base::read_clock(CLOCK_REALTIME) - snapshot.duration;
  snapshot.records = std::exchange(session, {}).records;
  return true;
}

bool take_cpu_sample(const siginfo_t& signal, const ucontext_t& context) {
  const Source source = CpuTimers::source_of(signal);
  if (source == Source::foreign) return false;
  if (Sampler* sampler = this_thread().sampler) {
    HEDDLE_DEBUG_CHECK(!sampler->is_sampling);
    sampler->is_sampling = true;
    if (sampler->is_on) sample(*sampler, source, context);
    sampler->is_sampling = false;
  }
  return true;
}

void give_up_profiling_signal() {
  const Exclusive exclusive;
  if (!session.has_signal) return;
  stop_all_sampling();
  base::warn(
      "the program has installed its own SIGPROF handler, so the rest of its CPU time shows as not "
      "sampled. Turn the other profiler off (-pg, gperftools).");
}

void drain_cpu_samples() {
  const Exclusive exclusive;
  if (!session.has_signal) return;
  for (const Thread* each = first_thread(); each != nullptr; each = each->next) {
    HEDDLE_DEBUG_CHECK(each->sampler != nullptr && each->sampler.load()->is_on);
    drain(*each->sampler);
  }
}

// A child inherits neither timers nor the mappings of events.
void forget_cpu_profile() {
  const Exclusive exclusive;
  for (Thread* each = first_thread(); each != nullptr; each = each->next) free_sampler(*each);
  std::exchange(session, {}).records.release();
  has_drainer = false;
}

}  // namespace heddle::profiler
