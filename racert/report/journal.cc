#include "racert/report/journal.h"

#include <fcntl.h>
#include <sys/mman.h>

#include <algorithm>
#include <cerrno>

#include "base/fatal.h"
#include "base/modules.h"
#include "base/pages.h"
#include "base/strings.h"
#include "base/system_call.h"
#include "base/unicode.h"
#include "racert/report/ancestors.h"

namespace heddle::racert {
namespace {

namespace format = journal_format;

// Of a deeper stack, only so many frames from the key frame on are recorded.
constexpr std::size_t most_frames = 256;

constexpr int populate_for_writing = 23;  // MADV_POPULATE_WRITE, which older headers lack.

class Record {
 public:
  Record() { text_.append('\n'); }

  template <class... Fields>
  Record& add(const Fields&... fields) {
    ((put(fields), text_.append('\t')), ...);
    return *this;
  }

  std::string_view finish() { return text_.append('\n').view(); }

 private:
  void put(std::uint64_t number) { text_.append(number); }
  void put(std::string_view field) {
    constexpr std::string_view digits = "0123456789abcdef";
    for (const unsigned char byte : field) {
      if (byte < ' ' || byte == '%') {
        text_.append('%', digits[byte / 16], digits[byte % 16]);
      } else {
        text_.append(static_cast<char>(byte));
      }
    }
  }

  base::Text text_;
};

std::string_view path_of(const base::Module* module) {
  return module != nullptr ? module->path : "";
}

// The line that ends at `offset`, without its colon.
std::string_view caption_before(std::string_view text, std::size_t offset) {
  text = base::head(text, offset);
  base::take_suffix(text, ":\n");
  return base::without_head(text, text.rfind('\n') + 1);
}

void add_stack(Record& record, std::string_view text, const WrittenStack& written) {
  const Stack& stack = *written.stack;
  const std::size_t count = std::min(stack.size(), key_frame_index(stack) + most_frames);
  record.add(caption_before(text, written.offset), written.is_evidence,
             written.variable != nullptr ? written.variable->name : "", written.source.text, count);
  for (const Frame* frame : std::span(stack).first(count)) {
    record.add(static_cast<std::uint64_t>(frame->role), frame->symbol.name, frame->short_name,
               frame->symbol.file, frame->symbol.line, frame->symbol.column, path_of(frame->module),
               frame->offset);
  }
}

// For a process that `env -i` or the like has started.
bool find_through_owner(base::Text& link) {
  for (Ancestor ancestor; ancestor.step();) {
    base::Text path;
    if (ancestor.name() != format::owner_name) continue;
    return ancestor.find_open_file(format::file_name, link, path);
  }
  return false;
}

}  // namespace

void Journal::open(const char* const* environment) {
  const std::optional<std::string_view> path = base::find_variable(environment, format::variable);
  if (path == "") return;
  base::Error error = path ? map(*path) : base::Error{ENOENT};
  if (base::Text link; error != base::Error::none && find_through_owner(link)) {
    error = map(link.view());
  }
  if (header_ != nullptr) return announce(environment);
  // The journal is gone once its run has ended.
  if (error == base::Error::none || error == base::Error{ENOENT}) return;
  base::warn("heddle test will not hear of this process, which cannot open ",
             base::Quoted(path.value_or("its journal")).view(), ": ", describe(error),
             ". Set TMPDIR to a directory that every process can reach.");
}

base::Error Journal::map(std::string_view path) {
  const base::File file(path, O_RDWR);
  if (file.error() != base::Error::none) return file.error();
  // Whatever the variable names, nothing but a journal is written to.
  if (base::system_call(SYS_lseek, file.descriptor(), 0, SEEK_END) < long{format::first_record}) {
    return base::Error{EINVAL};
  }
  const long address = base::system_call(SYS_mmap, nullptr, format::size, PROT_READ | PROT_WRITE,
                                         MAP_SHARED | MAP_NORESERVE, file.descriptor(), 0);
  if (address < 0) return base::error_of(address);
  auto* header = reinterpret_cast<format::Header*>(address);
  const bool is_journal = header->magic == format::magic;
  if (is_journal && header->version == format::version) {
    header_ = header;
    return base::Error::none;
  }
  if (is_journal) header->strangers++;
  base::unmap_pages(range_of(header, format::size));
  return is_journal ? base::Error::none : base::Error{EINVAL};
}

void Journal::announce(const char* const* environment) {
  process_number_ = ++header_->processes;
  base::Text ancestors;
  base::Text log;
  base::Text test_command;
  std::uint64_t log_inode = 0;
  for (Ancestor ancestor; ancestor.step() && ancestor.name() != format::owner_name;) {
    base::Text link;
    if (ancestor.name().starts_with("ctest") &&
        ancestor.find_open_file("/Testing/Temporary/LastTest", link, log)) {
      log_inode = base::status_of(link.view()).value_or(base::FileStatus{}).inode;
      append_command_of(test_command, ancestor.child_pid());
      break;
    }
    ancestors.append(ancestor.pid(), ' ');
  }
  append(Record()
             .add("process", process_number_, base::system_call(SYS_getpid),
                  base::find_variable(environment, "HEDDLE_SHUFFLE").value_or(""),
                  path_of(base::module_list().program()), ancestors.view(), log.view(), log_inode,
                  test_command.view())
             .finish());
}

void Journal::note_instrumented_code() {
  if (is_open() && !is_instrumented_.exchange(true)) header_->instrumented_processes++;
}

TestCase Journal::set_test(std::string_view name) {
  if (!name.empty()) tests_.push_back(base::keep(name));
  running_ = name.empty() ? TestCase::none : static_cast<TestCase>(tests_.size());
  append(Record().add("test", process_number_, name).finish());
  return running_;
}

bool Journal::add_fault(const Entry& entry) {
  if (!is_open()) return false;
  Record record;
  if (!entry.library.empty()) {
    record.add("unconfirmed", entry.library);
  } else if (header_->takes_grouped) {
    record.add("grouped", entry.subject, entry.brief_text);
  } else {
    record.add("fault");
  }
  const auto test = static_cast<std::size_t>(entry.test != TestCase::none ? entry.test : running_);
  record.add(process_number_, test > 0 ? tests_[test - 1] : "", names_of(entry.kind).id,
             entry.description, entry.text);
  for (const WrittenStack& stack : entry.stacks) add_stack(record, entry.text, stack);
  return append(record.finish());
}

bool Journal::append(std::string_view record) {
  if (!is_open()) return false;
  const std::uint64_t offset = header_->end.fetch_add(record.size());
  const Address place = address_of(header_) + offset;
  const Address page = round_down(place, base::page_size);
  // On a full disk this fails, where the copy would raise SIGBUS.
  if (offset + record.size() > format::size ||
      base::system_call(SYS_madvise, page, place + record.size() - page, populate_for_writing) ==
          -EFAULT) {
    header_->lost_records++;
    return false;
  }
  std::ranges::copy(record, pointer_to<char>(place));
  return is_open();
}

}  // namespace heddle::racert
