// Taking profiles from inside a program, for `heddle pprof` and `go tool pprof`. They cover
// goroutines and ordinary threads alike.
//
// Everything here may be called from any thread or goroutine, but not from a signal handler. None
// of it orders anything under -race. The executable must be linked with the profiler, which
// heddle-c++ does for a program that uses this header. Otherwise, the functions that can fail throw
// Error.
#pragma once

#include <heddle/detail/pprof_abi.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <initializer_list>
#include <ostream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

// Tells the runtime to keep track of threads and to sample the heap from the program's start.
extern "C" {
[[gnu::used, gnu::visibility("default")]] inline bool __heddle_uses_pprof = true;
}

namespace heddle::pprof {

// Its message says what could not be done, and the remedy. In code that is built with
// -fno-exceptions, the process prints the message and aborts instead.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

// The program's stream is written once the runtime has returned, so it is free to block or throw.
inline Sink sink_for(std::string& text) {
  return {[](void* context, const char* bytes, std::size_t size) noexcept {
            static_cast<std::string*>(context)->append(bytes, size);
          },
          &text};
}

inline void require(bool succeeded, const std::string& problem) {
  if (succeeded) return;
#ifdef __cpp_exceptions
  throw Error("heddle: " + problem);
#else
  std::fprintf(stderr, "heddle: %s\n", problem.c_str());
  std::abort();
#endif
}

inline void deliver(const std::string& bytes, std::ostream& out) {
  out.write(bytes.data(), static_cast<std::streamsize>(bytes.size())).flush();
  require(!out.fail(), "cannot write the profile. Check that its stream is open and has room.");
}

}  // namespace detail

// Samples the CPU time of every thread from its construction until it is stopped or destroyed. A
// process takes one CPU profile at a time.
class [[nodiscard]] CpuProfile {
 public:
  // Starts taking `hz` samples for each second of CPU time. `out` must outlive the profile, and is
  // not written until it stops. Throws Error if `out` has failed, if `hz` is not from 1 to 10,000,
  // if a CPU profile is already being taken, or if the program handles SIGPROF itself.
  explicit CpuProfile(std::ostream& out, int hz = 100) : out_(&out) {
    detail::require(!out.fail(), "the stream for the CPU profile is not open. Check its path.");
    std::string problem;
    detail::require(detail::__heddle_pprof_start_cpu(hz, detail::sink_for(problem)), problem);
  }

  // Takes over the running profile from `other`, which then does nothing.
  CpuProfile(CpuProfile&& other) noexcept : out_(std::exchange(other.out_, nullptr)) {}
  CpuProfile& operator=(CpuProfile&&) = delete;

  // Stops as stop() does, but does not report a failure to write.
  ~CpuProfile() {
    if (out_ == nullptr) return;
    std::ostream never_throws(out_->rdbuf());
    never_throws << finish() << std::flush;
  }

  // Stops sampling, and blocks until the profile has been symbolized and written. Throws Error if
  // the stream fails. Later calls do nothing.
  void stop() {
    if (std::ostream* out = std::exchange(out_, nullptr)) detail::deliver(finish(), *out);
  }

 private:
  static std::string finish() {
    std::string bytes;
    detail::__heddle_pprof_stop_cpu(detail::sink_for(bytes));
    return bytes;
  }

  std::ostream* out_;
};

// The profiles that write_profile() can write.
//
//   heap, allocs   where memory was allocated; viewers start with what is in use, or with all of it
//   block          where goroutines and threads waited to synchronize
//   mutex          which unlocks others were waiting for
//   goroutine      where each goroutine and thread is now
//   threadcreate   where threads were started
enum class Profile { heap, allocs, block, mutex, goroutine, threadcreate };

// `proto` is the gzipped format that pprof reads, and `text` is for people. `stacks` lists the
// goroutines one by one, and is the same as `text` for other profiles. They are Go's debug=0, 1 and
// 2.
enum class Format { proto, text, stacks };

// Writes all that the profile has recorded since the process started, and blocks until that is
// done. It does not reset the profile. Throws Error if the stream fails.
inline void write_profile(Profile profile, std::ostream& out, Format format = Format::proto) {
  constexpr const char* names[] = {"heap", "allocs", "block", "mutex", "goroutine", "threadcreate"};
  std::string bytes;
  std::string problem;
  detail::require(
      detail::__heddle_pprof_write(names[static_cast<int>(profile)], static_cast<int>(format),
                                   detail::sink_for(bytes), detail::sink_for(problem)),
      problem);
  detail::deliver(bytes, out);
}

// Each of these setters returns the previous value. A rate of 1 records every event, and 0 turns
// the profile off. A rate may change at any time, since each sample is scaled by the rate at which
// it was taken.

// Takes one heap sample for every `bytes` allocated, on average. The rate is 512 KiB at first.
inline std::int64_t set_heap_profile_rate(std::int64_t bytes) noexcept {
  return detail::__heddle_pprof_set_heap_rate(bytes);
}

// Takes one sample for every `rate` of waiting, on average, and records every wait that is longer.
// The block profile is off at first.
inline std::chrono::nanoseconds set_block_profile_rate(std::chrono::nanoseconds rate) noexcept {
  return std::chrono::nanoseconds(detail::__heddle_pprof_set_block_rate(rate.count()));
}

// Records one in `fraction` of the unlocks that others were waiting for, on average. The mutex
// profile is off at first.
inline std::int64_t set_mutex_profile_fraction(std::int64_t fraction) noexcept {
  return detail::__heddle_pprof_set_mutex_fraction(fraction);
}

// A key and a value by which samples can be filtered, as with `go tool pprof -tagfocus`.
struct Label {
  std::string_view key;
  std::string_view value;
};

// Adds labels to the calling goroutine or thread until the end of the scope. They mark its samples
// in the CPU and goroutine profiles. Goroutines and threads that it starts in that time keep the
// labels for their whole life.
class [[nodiscard]] ScopedLabels {
 public:
  // Adds one label. The text is copied, and replaces any outer label with the same key.
  ScopedLabels(std::string_view key, std::string_view value) noexcept
      : ScopedLabels({Label{key, value}}) {}

  // Adds several labels in the same way.
  ScopedLabels(std::initializer_list<Label> labels) noexcept
      : outer_(detail::__heddle_pprof_labels()) {
    std::uint32_t set = outer_;
    for (const auto& [key, value] : labels) {
      set =
          detail::__heddle_pprof_add_label(set, key.data(), key.size(), value.data(), value.size());
    }
    detail::__heddle_pprof_set_labels(set);
  }

  ScopedLabels(const ScopedLabels&) = delete;
  ScopedLabels& operator=(const ScopedLabels&) = delete;

  // Restores the earlier labels. It must run on the goroutine or thread that made the object.
  ~ScopedLabels() { detail::__heddle_pprof_set_labels(outer_); }

 private:
  std::uint32_t outer_;
};

// Starts an HTTP server for /debug/pprof/ on a thread of its own, and returns its port. The server
// runs until the process ends, and has no authentication.
//
// `address` is "PORT", ":PORT" or "localhost:PORT" for loopback only, or has a numeric host, as in
// "0.0.0.0:6060". Port 0 picks a free port. Throws Error if it cannot listen there, or if the
// process already has a server.
inline std::uint16_t serve(std::string_view address = "localhost:6060") {
  std::string problem;
  const std::uint16_t port =
      detail::__heddle_pprof_serve(address.data(), address.size(), detail::sink_for(problem));
  detail::require(port != 0, problem);
  return port;
}

}  // namespace heddle::pprof
