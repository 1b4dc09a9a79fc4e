#include "cli/test/journal.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "base/file.h"
#include "base/path.h"
#include "base/strings.h"
#include "cli/error.h"
#include "cli/report/text.h"
#include "cli/test/process_tree.h"
#include "cli/test/random.h"

namespace heddle::cli::test {
namespace {

namespace format = racert::journal_format;

// The fields of one record.
class Fields {
 public:
  explicit Fields(std::string_view line) : rest_(line) {}

  [[nodiscard]] bool has_more() const { return !rest_.empty(); }
  [[nodiscard]] bool was_whole() const { return is_sound_ && rest_.empty(); }

  std::string text() {
    is_sound_ = is_sound_ && has_more();
    std::string bytes;
    for (std::string_view field = base::take_field(rest_, '\t'); !field.empty();) {
      bytes += base::take(field, field.find('%'));
      if (!base::take_prefix(field, "%")) break;
      bytes += static_cast<char>(base::parse_number(base::take(field, 2), 16).value_or('?'));
    }
    return bytes;
  }

  template <class Number = std::uint64_t>
  Number number() {
    const std::optional<std::uint64_t> value = base::parse_number(text());
    is_sound_ = is_sound_ && value;
    return static_cast<Number>(value.value_or(0));
  }

  std::vector<std::string> words(char terminator) {
    const std::string all = text();
    std::vector<std::string> words;
    for (std::string_view rest = all; !rest.empty();) {
      words.emplace_back(base::take_field(rest, terminator));
    }
    return words;
  }

 private:
  std::string_view rest_;
  bool is_sound_ = true;
};

ProcessRecord read_process(Fields& fields) {
  ProcessRecord process{.number = fields.number<ProcessNumber>(),
                        .pid = fields.number<pid_t>(),
                        .seed = fields.text(),
                        .program = fields.text()};
  for (const std::string& pid : fields.words(' ')) {
    process.ancestors.push_back(static_cast<pid_t>(base::parse_number(pid).value_or(0)));
  }
  process.ctest_log = fields.text();
  process.ctest_log_inode = fields.number();
  process.ctest_command = fields.words('\0');
  return process;
}

StackRecord read_stack(Fields& fields) {
  StackRecord stack{.caption = fields.text(),
                    .is_evidence = fields.number<bool>(),
                    .variable = fields.text(),
                    .source_line = fields.text()};
  for (std::uint64_t left = fields.number(); left > 0 && fields.has_more(); left--) {
    stack.frames.push_back({.role = fields.number<racert::Frame::Role>(),
                            .symbol = fields.text(),
                            .function = fields.text(),
                            .file = fields.text(),
                            .line = fields.number<std::uint32_t>(),
                            .column = fields.number<std::uint32_t>(),
                            .module = fields.text(),
                            .offset = fields.number()});
  }
  return stack;
}

FaultRecord read_fault(Fields& fields, std::string_view tag) {
  std::string library = tag == "unconfirmed" ? fields.text() : "";
  std::string subject = tag == "grouped" ? fields.text() : "";
  std::string brief_text = tag == "grouped" ? fields.text() : "";
  FaultRecord fault{.process = fields.number<ProcessNumber>(),
                    .test = fields.text(),
                    .kind = fields.text(),
                    .description = fields.text(),
                    .text = fields.text(),
                    .library = std::move(library),
                    .subject = std::move(subject),
                    .brief_text = std::move(brief_text)};
  while (fields.has_more()) fault.stacks.push_back(read_stack(fields));
  return fault;
}

std::optional<Record> read_record(std::string_view line) {
  Fields fields(line);
  const std::string tag = fields.text();
  std::optional<Record> record;
  if (tag == "process") record = read_process(fields);
  if (tag == "fault" || tag == "grouped" || tag == "unconfirmed") record = read_fault(fields, tag);
  if (tag == "test") {
    record = TestRecord{.process = fields.number<ProcessNumber>(), .name = fields.text()};
  }
  return fields.was_whole() ? std::move(record) : std::nullopt;
}

std::string temporary_directory() {
  const std::string_view chosen = base::find_variable(environ, "TMPDIR").value_or("");
  base::Text path;
  base::append_path(path, base::working_directory(), chosen.empty() ? "/tmp" : chosen);
  return std::string(path.view());
}

// A process may run as any user, so anyone may write who knows the name. The directory cannot be
// listed, and the name cannot be guessed.
int create(std::string& directory, std::string& path) {
  if (mkdtemp(directory.data()) == nullptr || chmod(directory.c_str(), 0711) != 0) return -1;
  path = directory + std::string(format::file_name) + '-' + std::to_string(random_number());
  const int descriptor = open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  const bool is_made = descriptor >= 0 && fchmod(descriptor, 0666) == 0 &&
                       ftruncate(descriptor, format::size) == 0 &&
                       (errno = posix_fallocate(descriptor, 0, format::first_record)) == 0;
  return is_made ? descriptor : -1;
}

}  // namespace

Journal::Journal() : directory_(temporary_directory() + "/heddle-XXXXXX") {
  descriptor_ = create(directory_, path_);
  void* page = descriptor_ < 0 ? MAP_FAILED
                               : mmap(nullptr, format::first_record, PROT_READ | PROT_WRITE,
                                      MAP_SHARED, descriptor_, 0);
  if (page == MAP_FAILED) {
    const std::string cause = std::strerror(errno);
    remove();
    throw Error("cannot make a file in " + report::quoted(temporary_directory()) + ": " + cause,
                "Set TMPDIR to a writable directory that takes a sparse file of 4 GiB");
  }
  header_ = new (page) format::Header;
  setenv(format::variable, path_.c_str(), 1);
  prctl(PR_SET_NAME, format::owner_name);
}

Journal::~Journal() {
  header_->is_read = false;
  munmap(header_, format::first_record);
  ::close(descriptor_);
  remove();
}

void Journal::remove() const {
  unlink(path_.c_str());
  rmdir(directory_.c_str());
}

bool Journal::is_mapped_by(pid_t process) const {
  return base::contains(read_process_file(process, "maps"), base::file_name_of(path_));
}

std::string Journal::unread_bytes() const {
  const std::uint64_t end = std::clamp<std::uint64_t>(header_->end, position_, format::size);
  std::string bytes(end - position_, '\0');
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t size =
        pread(descriptor_, &bytes[done], bytes.size() - done, static_cast<off_t>(position_ + done));
    if (size <= 0) break;
    done += size;
  }
  return bytes;
}

std::vector<Record> Journal::take_records() {
  const std::string bytes = unread_bytes();
  const std::string_view written = base::head(bytes, bytes.find('\0'));
  return parse(base::head(written, written.rfind('\n') + 1));
}

std::vector<Record> Journal::close() {
  header_->is_read = false;
  return parse(unread_bytes());
}

std::vector<Record> Journal::parse(std::string_view lines) {
  position_ += lines.size();
  std::vector<Record> records;
  while (!lines.empty()) {
    const std::string_view line = base::take_field(lines, '\n');
    if (line.empty() || line.find('\0') != std::string_view::npos) continue;
    if (std::optional<Record> record = read_record(line)) {
      records.push_back(std::move(*record));
    } else {
      header_->lost_records++;
    }
  }
  return records;
}

}  // namespace heddle::cli::test
