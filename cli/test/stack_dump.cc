// Threads are read from outside, so it does not matter which signals they block or which locks they
// hold. Only the scheduler knows its goroutines, and it is asked with SIGQUIT.
#include "cli/test/stack_dump.h"

#include <elfutils/libdwfl.h>
#include <gelf.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <map>
#include <memory>

#include "base/strings.h"
#include "base/symbolizer.h"
#include "cli/report/text.h"
#include "cli/test/process_tree.h"
#include "racert/report/text_writer.h"

namespace heddle::cli::test {
namespace {

constexpr std::size_t most_frames = 512;
constexpr std::size_t most_threads_named = 8;

constexpr useconds_t pause_microseconds = 20'000;
constexpr int pauses_for_goroutines = 1500;

using Instructions = std::vector<Dwarf_Addr>;

std::string name_of_thread(pid_t pid, pid_t thread) {
  const std::string name = read_process_file(pid, "task/" + std::to_string(thread) + "/comm");
  return report::printable(base::trim(name));
}

int add_frame(Dwfl_Frame* frame, void* argument) {
  auto& stack = *static_cast<Instructions*>(argument);
  Dwarf_Addr pc = 0;
  bool was_interrupted = false;
  if (!dwfl_frame_pc(frame, &pc, &was_interrupted)) return DWARF_CB_ABORT;
  stack.push_back(was_interrupted ? pc : pc - 1);
  return stack.size() < most_frames ? DWARF_CB_OK : DWARF_CB_ABORT;
}

// The tables for unwinding are in each module, and libdw would ask the network for more.
int find_no_debug_file(Dwfl_Module*, void**, const char*, Dwarf_Addr, const char*, const char*,
                       GElf_Word, char**) {
  return -1;
}

bool is_in_interceptor(Elf* file, GElf_Addr address) {
  std::size_t names = 0;
  elf_getshdrstrndx(file, &names);
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(file, section)) != nullptr;) {
    GElf_Shdr header{};
    gelf_getshdr(section, &header);
    const char* name = elf_strptr(file, names, header.sh_name);
    if (name != nullptr && name == std::string_view("heddle_interceptors")) {
      return address - header.sh_addr < header.sh_size;
    }
  }
  return false;
}

class ThreadReader {
 public:
  explicit ThreadReader(pid_t pid) : pid_(pid) {
    symbolizer_.enable({.search_path = base::find_variable(environ, "PATH").value_or("")});
  }
  ThreadReader(const ThreadReader&) = delete;
  ThreadReader& operator=(const ThreadReader&) = delete;
  ~ThreadReader() { symbolizer_.stop(); }

  // Threads with the same stack are listed together.
  std::string describe(const std::vector<pid_t>& threads) {
    const bool is_attached = dwfl_linux_proc_report(session_.get(), pid_) == 0 &&
                             dwfl_report_end(session_.get(), nullptr, nullptr) == 0 &&
                             dwfl_linux_proc_attach(session_.get(), pid_, false) == 0;
    std::map<Instructions, std::vector<pid_t>> groups;
    for (const pid_t thread : threads) {
      Instructions stack;
      if (is_attached) dwfl_getthread_frames(session_.get(), thread, add_frame, &stack);
      groups[stack].push_back(thread);
    }
    if (groups.size() == 1 && groups.contains({})) {
      return "Its threads cannot be read. Allow ptrace to see their stacks.\n\n";
    }
    std::map<pid_t, std::string> in_order;
    for (const auto& [stack, members] : groups)
      in_order[members.front()] = describe(stack, members);
    std::string text;
    for (const auto& [first, description] : in_order) text += description;
    return text;
  }

 private:
  std::string describe(const Instructions& instructions, const std::vector<pid_t>& threads) {
    racert::Stack stack;
    for (const Dwarf_Addr pc : instructions) {
      if (!frames_.contains(pc)) frames_[pc] = frames_at(pc);
      for (const racert::Frame& frame : frames_[pc]) stack.push_back(&frame);
    }
    const std::string name = name_of_thread(pid_, threads.front());
    const racert::Frame* key = key_frame(stack);
    const bool runs_users_code = key != nullptr && key->role == racert::Frame::Role::user;
    if (name.starts_with("heddle-") && !runs_users_code) return "";
    base::Text text;
    text.append(threads.size() == 1 ? "Thread" : "Threads");
    for (const pid_t thread :
         std::span(threads).first(std::min(threads.size(), most_threads_named))) {
      text.append(' ', thread, thread == pid_ ? " (main)" : "");
    }
    if (threads.size() > most_threads_named) {
      text.append(" and ", threads.size() - most_threads_named, " more");
    }
    text.append(" \"", name, "\":\n");
    racert::TextWriter(text, {}).write_stack(stack);
    stack.release();
    return std::string(text.append('\n').view());
  }

  std::span<const racert::Frame> frames_at(Dwarf_Addr pc) {
    Dwfl_Module* found = dwfl_addrmodule(session_.get(), pc);
    GElf_Addr bias = 0;
    Elf* file = found != nullptr ? dwfl_module_getelf(found, &bias) : nullptr;
    if (file == nullptr) return racert::make_frames(nullptr, pc, {});
    base::Module& module = modules_[found];
    module.path =
        dwfl_module_info(found, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr);
    module.file = base::status_of(module.path);
    const std::size_t offset = pc - bias;
    const std::span<const base::Symbol> symbols = symbolizer_.describe_code(module, offset);
    return !symbols.empty() && is_in_interceptor(file, offset)
               ? racert::make_runtime_frames(&module, offset, symbols.back().name)
               : racert::make_frames(&module, offset, symbols);
  }

  static constexpr Dwfl_Callbacks callbacks = {.find_elf = dwfl_linux_proc_find_elf,
                                               .find_debuginfo = find_no_debug_file};

  pid_t pid_;
  std::unique_ptr<Dwfl, void (*)(Dwfl*)> session_{dwfl_begin(&callbacks), dwfl_end};
  base::Symbolizer symbolizer_;
  std::map<Dwfl_Module*, base::Module> modules_;
  std::map<Dwarf_Addr, std::span<const racert::Frame>> frames_;
};

// The signal names a file of ours, since the process's standard error may lead nowhere.
std::string dump_goroutines(pid_t pid) {
  const int file = memfd_create("goroutines", MFD_CLOEXEC | MFD_ALLOW_SEALING);
  sigqueue(pid, SIGQUIT, {.sival_int = file});
  kill(pid, SIGCONT);
  for (int pause = 0; pause < pauses_for_goroutines && is_running(pid); pause++) {
    usleep(pause_microseconds);
  }
  const std::string dump = read_process_file(getpid(), "fd/" + std::to_string(file));
  close(file);
  if (dump.empty()) return "Its goroutines were not listed, as it did not answer SIGQUIT.\n\n";
  // Before them come a headline and the threads, of which we know more.
  const std::string_view goroutines = base::without_head(dump, dump.find("\ngoroutine "));
  return report::printable_lines(base::without_head(goroutines, 1));
}

}  // namespace

std::string dump_stacks(pid_t pid) {
  const std::vector<pid_t> threads = numbers_in("/proc/" + std::to_string(pid) + "/task");
  std::string text = report::printable_lines(ThreadReader(pid).describe(threads));
  const auto is_monitor = [pid](pid_t thread) {
    return name_of_thread(pid, thread) == "heddle-monitor";
  };
  if (std::ranges::any_of(threads, is_monitor)) text += dump_goroutines(pid);
  return text;
}

}  // namespace heddle::cli::test
