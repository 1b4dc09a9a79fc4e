// Profiles for `go tool pprof` and `heddle pprof`, of goroutines and of plain threads alike.
// Everything here may be called from any thread or goroutine, but not from a signal handler.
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

// Says what could not be done, and the remedy. Without exceptions, the process prints it and
// aborts.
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

// Samples the CPU time of every thread while it lives. A process takes one such profile at a time.
class [[nodiscard]] CpuProfile {
 public:
  // `out` must outlive the profile. `hz` is from 1 to 10,000.
  explicit CpuProfile(std::ostream& out, int hz = 100) : out_(&out) {
    detail::require(!out.fail(), "the stream for the CPU profile is not open. Check its path.");
    std::string problem;
    detail::require(detail::__heddle_pprof_start_cpu(hz, detail::sink_for(problem)), problem);
  }
  CpuProfile(CpuProfile&& other) noexcept : out_(std::exchange(other.out_, nullptr)) {}
  CpuProfile& operator=(CpuProfile&&) = delete;

  // Stops too, but reports no failure to write.
  ~CpuProfile() {
    if (out_ == nullptr) return;
    std::ostream never_throws(out_->rdbuf());
    never_throws << finish() << std::flush;
  }

  // Writes the profile. Later calls do nothing.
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

enum class Profile { heap, allocs, block, mutex, goroutine, threadcreate };

// Go's debug=0, 1 and 2. `stacks` lists goroutines one by one, and is `text` for other profiles.
enum class Format { proto, text, stacks };

// Writes all that has been recorded since the process started.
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

// Each setter returns the previous value. 1 records every event and 0 none. A rate may change at
// any time, since each sample is scaled by the rate at which it was taken.

// One sample for this many bytes allocated, on average. It is 512 KiB at first.
inline std::int64_t set_heap_profile_rate(std::int64_t bytes) noexcept {
  return detail::__heddle_pprof_set_heap_rate(bytes);
}

// One sample for this much waiting, on average; longer waits are all recorded. It is off at first.
inline std::chrono::nanoseconds set_block_profile_rate(std::chrono::nanoseconds rate) noexcept {
  return std::chrono::nanoseconds(detail::__heddle_pprof_set_block_rate(rate.count()));
}

// One sample for this many unlocks that others waited for, on average. It is off at first.
inline std::int64_t set_mutex_profile_fraction(std::int64_t fraction) noexcept {
  return detail::__heddle_pprof_set_mutex_fraction(fraction);
}

struct Label {
  std::string_view key;
  std::string_view value;
};

// Adds labels to the calling goroutine or thread until the end of the scope. They mark its samples
// in the CPU and goroutine profiles. Goroutines and threads that it starts meanwhile keep them for
// life.
class [[nodiscard]] ScopedLabels {
 public:
  ScopedLabels(std::string_view key, std::string_view value) noexcept
      : ScopedLabels({Label{key, value}}) {}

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
  ~ScopedLabels() { detail::__heddle_pprof_set_labels(outer_); }

 private:
  std::uint32_t outer_;
};

// Serves /debug/pprof/ from a thread of its own until the process ends, and returns the port.
// Without a host, as in ":6060", it listens on loopback only. Port 0 picks a free one.
inline std::uint16_t serve(std::string_view address = "localhost:6060") {
  std::string problem;
  const std::uint16_t port =
      detail::__heddle_pprof_serve(address.data(), address.size(), detail::sink_for(problem));
  detail::require(port != 0, problem);
  return port;
}

}  // namespace heddle::pprof
