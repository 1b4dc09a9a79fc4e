#include "pprof/profiler.h"

#include "base/fatal.h"
#include "base/file.h"
#include "base/options.h"
#include "base/strings.h"
#include "base/unicode.h"
#include "pprof/cpu.h"
#include "pprof/environment.h"
#include "pprof/goroutines.h"
#include "pprof/heap.h"
#include "pprof/http/server.h"
#include "pprof/kinds.h"
#include "pprof/output/frames.h"
#include "pprof/output/output.h"
#include "pprof/random.h"
#include "pprof/threads.h"
#include "pprof/waits.h"

namespace heddle::profiler {

constinit bool is_present = false;

namespace {

using base::system_call;

struct RequestedFile {
  Kind kind;
  const char* variable;
  std::string_view path;
};

struct Request {
  int pid = 0;
  int hz = default_cpu_hz;
  int heap_rate = 0;
  int block_rate = 0;
  int mutex_fraction = 0;
  std::string_view http_address;
  std::array<RequestedFile, 4> files{{{Kind::cpu, environment::cpu_file, {}},
                                      {Kind::heap, environment::heap_file, {}},
                                      {Kind::block, environment::block_file, {}},
                                      {Kind::mutex, environment::mutex_file, {}}}};
};

constinit Request request;
constinit base::Lock files_lock;
constinit bool has_written_files = false;

void read_request(const char* const* variables, std::string_view text) {
  const std::array<base::Option, 5> options{{{"pid", request.pid},
                                             {"hz", request.hz, highest_cpu_hz},
                                             {"heap_rate", request.heap_rate},
                                             {"block_rate", request.block_rate},
                                             {"mutex_fraction", request.mutex_fraction}}};
  if (base::Text error; !base::parse_options(text, options, base::UnknownOptions::refuse, error)) {
    base::fatal(environment::options, ": ", error.view());
  }
  const auto value_of = [&](const char* name) {
    return base::keep(base::find_variable(variables, name).value_or(""));
  };
  for (RequestedFile& file : request.files) file.path = value_of(file.variable);
  request.http_address = value_of(environment::http_address);
}

void start_requested_cpu_profile() {
  if (request.files[0].path.empty()) return;
  if (const char* problem = start_cpu_profile(Starter::command, request.hz)) base::warn(problem);
}

void start_requested_server() {
  if (request.http_address.empty() || !is_first_process()) return;
  base::Text text;
  const std::optional<Endpoint> endpoint = start_server(request.http_address, text);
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
  base::Text path;
  path.append(file.path);
  if (!is_first_process()) {
    // A script starts many processes that have nothing to show.
    if (snapshot.records.begin() == snapshot.records.end()) return;
    path.append('.', system_call(SYS_getpid));
  }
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
  forget_own_threads();
  forget_freed_blocks();
  forget_waits();
  forget_server();
  goroutine_source = nullptr;
}

}  // namespace

void initialize(const char* const* environment, bool has_interface, const Host& process) {
  const auto options = base::find_variable(environment, environment::options);
  if (!options && !has_interface) return;
  is_present = true;
  host = process;
  enable_symbolizer(environment);
  add_this_thread(Pc{}, LabelSet::empty);
  if (options) read_request(environment, *options);
  set_heap_rate(request.heap_rate == 0 && has_interface ? default_heap_rate : request.heap_rate);
  set_block_rate(request.block_rate);
  set_mutex_fraction(request.mutex_fraction);
}

bool is_first_process() { return system_call(SYS_getpid) == request.pid; }

void start_requested_profiles() {
  if (std::ranges::any_of(request.files, [](const auto& file) { return !file.path.empty(); })) {
    host.claim_ending_signals();
  }
  start_requested_server();
  start_requested_cpu_profile();
}

void write_requested_files() {
  if (!is_present) return;
  const base::BlockedSignals blocked;
  const base::Hold hold(files_lock);
  if (std::exchange(has_written_files, true)) return;
  const NamingBatch batch;
  for (const RequestedFile& file : request.files) {
    if (!file.path.empty()) write_file(file);
  }
}

void after_fork_in_child() {
  if (is_present) forget_parent();
  resume_after_fork();
}

void restart_in_child() { start_requested_cpu_profile(); }

}  // namespace heddle::profiler
