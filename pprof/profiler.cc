// The requested files are written once, by the first thread to take `files_lock`: it may be in
// exit, or in the handler of a signal that ends the process. It holds the lock until the last file
// has its name, so a second such thread cannot end the process under it, and with signals blocked,
// so it cannot wait for itself. fork does not wait for the lock; the child frees it and starts
// afresh.
#include "pprof/profiler.h"

#include "base/fatal.h"
#include "base/file_replacement.h"
#include "base/host.h"
#include "base/lock.h"
#include "base/namer.h"
#include "base/profile_request.h"
#include "base/unicode.h"
#include "pprof/http/server.h"
#include "pprof/http/trace_stream.h"
#include "pprof/output/output.h"
#include "pprof/records/exclusive.h"
#include "pprof/samplers/cpu.h"
#include "pprof/samplers/goroutines.h"
#include "pprof/samplers/heap.h"
#include "pprof/samplers/kinds.h"
#include "pprof/samplers/random.h"
#include "pprof/samplers/threads.h"
#include "pprof/samplers/waits.h"

namespace heddle::profiler {

constinit bool is_present = false;

namespace {

struct RequestedFile {
  Kind kind;
  std::string_view path;
};

constinit base::Lock<base::LockRank::requested_profiles> files_lock;
constinit bool has_written_files = false;

std::array<RequestedFile, 4> requested_files() {
  const base::ProfileRequest& request = base::profile_request();
  return {{{Kind::cpu, request.cpu_file},
           {Kind::heap, request.heap_file},
           {Kind::block, request.block_file},
           {Kind::mutex, request.mutex_file}}};
}

void start_requested_cpu_profile() {
  const base::ProfileRequest& request = base::profile_request();
  if (request.cpu_file.empty()) return;
  if (const char* problem = start_cpu_profile(Starter::command, request.hz)) base::warn(problem);
}

void start_requested_server() {
  const std::string_view address = base::profile_request().http_address;
  if (address.empty() || !base::is_first_process()) return;
  base::Text text;
  const std::optional<Endpoint> endpoint = start_server(address, text);
  if (!endpoint) base::fatal(text.view());
  append_endpoint(text, *endpoint);
  base::warn("profiles are at http://", text.view(), "/debug/pprof/");
}

void write_file(const RequestedFile& file) {
  Snapshot snapshot;
  if (file.kind != Kind::cpu) {
    take_profile(file.kind, snapshot);
  } else if (!stop_cpu_profile(Starter::command, snapshot)) {
    return;
  }
  // A script starts many processes that have nothing to show.
  if (!base::is_first_process() && snapshot.records.begin() == snapshot.records.end()) return;
  base::Text path;
  base::append_path_for_process(path, file.path);
  base::Text bytes;
  write_proto(snapshot, bytes);
  if (const base::Error error = base::replace_file(path.view(), bytes.view());
      error != base::Error::none) {
    base::warn("cannot write the profile ", base::Quoted(path.view()).view(), ": ", describe(error),
               ". Choose a place that the program can still write to when it ends.");
  }
}

void forget_parent() {
  files_lock.reset_after_fork();
  has_written_files = false;
  reseed();
  forget_cpu_profile();
  forget_other_threads();
  forget_freed_blocks();
  forget_waits();
  forget_server();
  goroutine_source = nullptr;
}

}  // namespace

void initialize(bool has_interface, SignalClaim claim_profiling_signal,
                const base::StreamSource& trace) {
  is_present = true;
  set_signal_claim(claim_profiling_signal);
  trace_source = &trace;
  add_this_thread(Pc{}, LabelSet::empty);
  const base::ProfileRequest& request = base::profile_request();
  set_heap_rate(request.heap_rate == 0 && has_interface ? default_heap_rate : request.heap_rate);
  set_block_rate(request.block_rate);
  set_mutex_fraction(request.mutex_fraction);
}

void start_requested_profiles() {
  if (std::ranges::any_of(requested_files(), [](const auto& file) { return !file.path.empty(); })) {
    base::host.claim_ending_signals();
  }
  start_requested_server();
  start_requested_cpu_profile();
}

void write_requested_files() {
  if (!is_present) return;
  const base::BlockedSignals blocked;
  const base::Hold hold(files_lock);
  if (std::exchange(has_written_files, true)) return;
  const base::NamingBatch batch;
  for (const RequestedFile& file : requested_files()) {
    if (!file.path.empty()) write_file(file);
  }
}

void before_fork() { stop_recording_for_fork(); }
void after_fork_in_parent() { resume_recording_after_fork(); }

void after_fork_in_child() {
  if (is_present) forget_parent();
  resume_recording_after_fork();
}

void restart_in_child() { start_requested_cpu_profile(); }

}  // namespace heddle::profiler
