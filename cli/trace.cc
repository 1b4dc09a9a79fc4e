#include "cli/trace.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "base/file.h"
#include "cli/error.h"
#include "cli/output_file.h"
#include "pprof/view/text.h"
#include "trace/view/export.h"
#include "trace/view/summary.h"

namespace heddle::cli {
namespace {

namespace view = tracer::view;

[[noreturn]] void fail_to_read() { throw view::BadTrace(std::strerror(errno)); }

// A trace is read twice, so what comes through a pipe is kept in a file without a name.
class TraceInput final : public view::Input {
 public:
  explicit TraceInput(const std::string& path)
      : file_(path == "-" ? "/dev/stdin" : path, O_RDONLY) {
    errno = static_cast<int>(file_.error());
    struct stat status{};
    if (errno != 0 || fstat(descriptor_, &status) != 0) fail_to_read();
    size_ = status.st_size;
    if (!S_ISREG(status.st_mode)) keep_copy();
  }
  TraceInput(const TraceInput&) = delete;
  TraceInput& operator=(const TraceInput&) = delete;
  ~TraceInput() = default;

  [[nodiscard]] std::uint64_t size() const override { return size_; }

  void read(std::uint64_t offset, std::span<char> bytes) const override {
    const ssize_t size = pread(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (size < 0) fail_to_read();
    if (static_cast<std::size_t>(size) != bytes.size()) {
      throw view::BadTrace("it has changed while it was being read");
    }
  }

 private:
  void keep_copy() {
    const char* directory = std::getenv("TMPDIR");
    copy_.emplace(directory != nullptr ? directory : "/tmp", O_RDWR | O_TMPFILE);
    std::vector<char> buffer(1 << 16);
    size_ = 0;
    while (const ssize_t size = ::read(descriptor_, buffer.data(), buffer.size())) {
      if (size < 0) fail_to_read();
      if (write(copy_->descriptor(), buffer.data(), size) != size) {
        throw Error("cannot keep a temporary copy of the trace", "Set TMPDIR, or name a file");
      }
      // Something foreign may never end.
      const bool is_foreign = size_ == 0 && buffer.front() != tracer::format::header.front();
      size_ += size;
      if (is_foreign) break;
    }
    descriptor_ = copy_->descriptor();
  }

  base::File file_;
  std::optional<base::File> copy_;
  int descriptor_ = file_.descriptor();
  std::uint64_t size_ = 0;
};

// A line on a terminal, which is gone again when the work is done.
class ProgressLine {
 public:
  ProgressLine() = default;
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() {
    if (shown_ >= 0) std::fputs("\r\x1b[K", stderr);
  }

  view::ProgressReport report() {
    return [this](double share) {
      const int percent = static_cast<int>(100 * share);
      if (!is_terminal_ || percent == shown_) return;
      std::fprintf(stderr, "\rReading the trace: %d%%", shown_ = percent);
    };
  }

 private:
  bool is_terminal_ = isatty(STDERR_FILENO) != 0;
  int shown_ = -1;
};

// Runs `work` on the trace, and names the file in whatever is wrong with it.
template <class Work>
auto with_trace(const std::string& path, Work work) {
  try {
    const TraceInput input(path);
    ProgressLine progress;
    const view::Trace trace = view::read_trace(input, progress.report());
    return work(view::Names(trace, profiler::view::short_name), progress.report());
  } catch (const view::BadTrace& error) {
    throw Error("cannot use '" + view::printable(path) + "': " + error.what(),
                "Name an execution trace from Heddle or Go 1.19");
  }
}

view::Window window_of(const TraceOptions& options) {
  const double to = std::min(options.to, 1e9);
  if (!(options.from >= 0 && options.from < to)) {
    throw Error("--from and --to leave no time between them",
                "Give seconds since the trace began, the smaller to --from");
  }
  return {static_cast<view::Time>(options.from * 1e9), static_cast<view::Time>(to * 1e9)};
}

}  // namespace

void show_trace_summary(const TraceOptions& options) {
  const view::SummaryOptions shown{.rows = options.rows, .slowest = options.slowest};
  write_standard_output(
      with_trace(options.trace, [&](const view::Names& names, const auto& report) {
        return format_summary(summarize(names, shown, report), names, shown);
      }));
}

void export_trace(const TraceOptions& options) {
  const view::Window window = window_of(options);
  std::string path = options.output;
  if (path.empty() && isatty(STDOUT_FILENO) == 0) path = "-";
  if (path.empty()) path = options.trace == "-" ? "trace.json" : options.trace + ".json";
  if (path != "-" && base::status_of(path) &&
      base::status_of(path) == base::status_of(options.trace)) {
    throw Error("the JSON would replace the trace", "Give -o another file");
  }
  OutputFile output(path);
  std::vector<std::string> warnings = with_trace(options.trace, [&](const view::Names& names,
                                                                    const auto& report) {
    const view::Time length =
        export_json(names, window, [&](std::string_view piece) { output.write(piece); }, report);
    if (window.from > length) {
      throw Error("the trace ends after " + view::format_time(length), "Give an earlier --from");
    }
    return names.trace().warnings;
  });
  output.commit();
  for (const std::string& each : warnings) {
    std::fprintf(stderr, "heddle: warning: %s\n", view::printable(each).c_str());
  }
  if (path != "-") std::fprintf(stderr, "Open %s in Perfetto.\n", view::printable(path).c_str());
}

}  // namespace heddle::cli
