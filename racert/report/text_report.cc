#include "racert/report/text_report.h"

#include <algorithm>
#include <csignal>
#include <span>

#include "base/strings.h"
#include "racert/report/function_name.h"

namespace heddle::racert {
namespace {

using MemoryKind = MemoryDescription::Kind;

constexpr std::string_view rule = "==================\n";

enum class Case : bool { lower, capital };

void write_word(TextWriter& out, std::string_view word, Case letter_case) {
  if (letter_case == Case::capital && !word.empty() && word[0] >= 'a' && word[0] <= 'z') {
    out.write(static_cast<char>(base::take(word, 1)[0] - 'a' + 'A'));
  }
  out.write(Foreign{word});
}

std::string_view name_of(AccessKind kind) {
  switch (kind) {
    case AccessKind::read:
    case AccessKind::volatile_read:
      return "read";
    case AccessKind::write:
    case AccessKind::volatile_write:
      return "write";
    case AccessKind::atomic_read:
      return "atomic read";
    case AccessKind::atomic_write:
      return "atomic write";
    case AccessKind::free:
      return "free";
    case AccessKind::allocation:
      return "allocation";
    case AccessKind::vptr_write:
      return "write of the vtable pointer";
  }
  return "access";
}

std::string_view name_of(TaskKind kind) {
  switch (kind) {
    case TaskKind::thread:
      return "thread";
    case TaskKind::fiber:
      return "fiber";
    case TaskKind::goroutine:
      return "goroutine";
  }
  return "task";
}

std::string_view name_of_signal(int signal) {
  switch (signal) {
    case SIGSEGV:
      return "segmentation fault";
    case SIGBUS:
      return "bus error";
    case SIGFPE:
      return "arithmetic error";
    case SIGILL:
      return "illegal instruction";
    case SIGTRAP:
      return "trap";
    default:
      return "abort";
  }
}

void write_task(TextWriter& out, TaskId id, TaskKind kind, Case letter_case) {
  if (id == TaskId::main) return write_word(out, "main thread", letter_case);
  if (id == TaskId::forgotten) return write_word(out, "a task that ended long ago", letter_case);
  write_word(out, name_of(kind), letter_case);
  out.write(' ', static_cast<std::uint64_t>(id));
}

void write_task(TextWriter& out, const TaskDescription& task, Case letter_case) {
  write_task(out, task.id, task.kind, letter_case);
  const std::string_view name(task.name.begin(), std::ranges::find(task.name, '\0'));
  if (!name.empty()) out.write(" \"", Foreign{name}, '"');
}

void write_variable_name(TextWriter& out, const base::Symbol& symbol) {
  base::Text name;
  append_short_name(name, symbol.name);
  out.write('\'', Foreign{name.view()}, '\'');
}

// A stack in brief, for the end of a sentence.
void write_key_frame(TextWriter& out, const Stack& stack) {
  const std::size_t index = summary_frame_index(stack);
  if (index == stack.size()) return out.write("an unknown place");
  const Frame* frame = stack[index];
  out.write(PlaceOf{*frame});
  if (!frame->short_name.empty()) out.write(" in ", FunctionOf{*frame});
}

void write_access(TextWriter& out, const Report& report, const Access& access) {
  const bool previous = &access == &report.previous;
  out.write(Ink::heading, previous ? "Previous " : "");
  write_word(out, name_of(access.kind), previous ? Case::lower : Case::capital);
  out.write(" at ", report.bytes.begin, " by ");
  write_task(out, access.task, Case::lower);
  if (access.is_approximate) out.write(", here or at another of its accesses to the same 8 bytes");
  out.write(':', Ink::plain, '\n');
  out.write_stack({.stack = &access.stack,
                   .source = access.source,
                   .is_evidence = true,
                   .variable = report.memory.global.symbol});
  out.write('\n');
}

void write_global(TextWriter& out, const Global& global) {
  out.write(Ink::heading, "Location is ");
  if (global.symbol == nullptr) {
    return out.write("a global at ", Path{global.module->path}, '+',
                     base::Hex{.value = global.offset}, '.', Ink::plain, '\n');
  }
  const base::Symbol& symbol = *global.symbol;
  if (global.offset != symbol.start) out.write("offset ", global.offset - symbol.start, " of ");
  out.write("global ");
  write_variable_name(out, symbol);
  out.write(" of ", symbol.size, symbol.size == 1 ? " byte" : " bytes", " in ",
            Path{global.module->path}, '.', Ink::plain, '\n');
}

void write_heap_block(TextWriter& out, const Memory& memory, Address address) {
  const MemoryDescription& heap = memory.description;
  out.write(Ink::heading, "Location is offset ", address - heap.block.begin, " of a ",
            heap.kind == MemoryKind::freed_heap ? "freed " : "", "heap block of ", heap.block.size,
            heap.block.size == 1 ? " byte" : " bytes", " at ", heap.block.begin, ", allocated by ");
  write_task(out, heap.task, heap.task_kind, Case::lower);
  out.write(" at:", Ink::plain, '\n');
  out.write_stack(memory.allocated_at);
}

void write_memory(TextWriter& out, const Memory& memory, Address address) {
  const MemoryDescription& description = memory.description;
  switch (description.kind) {
    case MemoryKind::unknown:
      if (memory.global.module == nullptr) return;
      write_global(out, memory.global);
      break;
    case MemoryKind::heap:
    case MemoryKind::freed_heap:
      write_heap_block(out, memory, address);
      break;
    case MemoryKind::descriptor:
      out.write(Ink::heading, "Location is file descriptor ", description.descriptor, '.',
                Ink::plain, '\n');
      break;
    case MemoryKind::stack:
    case MemoryKind::thread_local_storage:
      out.write(Ink::heading, "Location is ",
                description.kind == MemoryKind::stack ? "on the stack" : "in thread-local storage",
                " of ");
      write_task(out, description.task, description.task_kind, Case::lower);
      out.write('.', Ink::plain, '\n');
      break;
  }
  out.write('\n');
}

// Follows a noun, such as "lock".
void write_object(TextWriter& out, Address address, const Global& global) {
  if (global.symbol == nullptr) return out.write(address);
  const std::size_t offset = global.offset - global.symbol->start;
  if (offset != 0) out.write("at offset ", offset, " of ");
  write_variable_name(out, *global.symbol);
}

void write_lock(TextWriter& out, const ResolvedLock& lock) {
  out.write("  lock", lock.address != Address{} ? " " : "");
  if (lock.address != Address{}) write_object(out, lock.address, lock.global);
  out.write(lock.mode == LockMode::shared ? " (shared)" : "", ", locked at ");
  write_key_frame(out, lock.locked_at);
  out.write('\n');
}

void write_locks(TextWriter& out, const Access& access) {
  out.write(Ink::heading);
  write_task(out, access.task, Case::capital);
  out.write(access.lock_count == 0 ? " held no locks." : " held:", Ink::plain, '\n');
  for (const ResolvedLock& lock : std::span(access.locks).first(access.lock_count)) {
    write_lock(out, lock);
  }
}

void write_creation(TextWriter& out, const TaskDescription& task, const Stack& created_at,
                    bool is_as_above = false) {
  if (task.id == TaskId::main || task.id == TaskId::forgotten) return;
  out.write(Ink::heading);
  write_task(out, task, Case::capital);
  out.write(task.finished ? " (finished)" : " (running)", " created at:", Ink::plain, '\n');
  is_as_above ? out.write("  [the same place]\n") : out.write_stack(created_at);
  out.write('\n');
}

template <class AnyReport>
void append_ending(base::Text& text, const AnyReport& report, TextStyle style) {
  TextWriter out(text, style);
  if (!style.has_summary) return out.write(rule);
  out.write(Ink::strong, "SUMMARY: ");
  append_summary(text, report, style);
  out.write(Ink::plain, '\n', rule);
}

void write_heading(TextWriter& out, FaultKind kind) {
  out.write(rule, Ink::alarm, "WARNING: ", names_of(kind).heading, Ink::plain, '\n');
}

void write_doubt(TextWriter& out, std::string_view library) {
  out.write(Ink::note, "This race is unconfirmed: ", Foreign{library},
            " was built without -race, and may order the two accesses.", Ink::plain, "\n\n");
}

void write_advice(TextWriter& out, const Report& report) {
  if (report.kind != FaultKind::data_race ||
      !(is_volatile(report.current.kind) || is_volatile(report.previous.kind))) {
    return;
  }
  out.write(
      Ink::note,
      "This memory is volatile. That makes no access atomic and orders nothing, even with fences.\n"
      "Use std::atomic, or _Atomic in C. To hand data over, store with release and load with "
      "acquire.",
      Ink::plain, "\n\n");
}

void write_captioned_stack(TextWriter& out, const FaultReport& report, const CaptionedStack& part) {
  std::string_view caption = part.caption;
  out.write(Ink::heading, Foreign{base::take(caption, caption.find("{}"))});
  if (base::take_prefix(caption, "{}")) write_object(out, part.subject, part.subject_global);
  out.write(Foreign{caption}, " by ");
  write_task(out, part.task, Case::lower);
  out.write(':', Ink::plain, '\n');
  const Global& global = part.subject != Address{} ? part.subject_global : report.memory.global;
  out.write_stack({.stack = &part.stack,
                   .source = part.source,
                   .is_evidence = true,
                   .variable = global.symbol});
  out.write('\n');
}

}  // namespace

void append_report(base::Text& text, const Report& report, TextStyle style) {
  TextWriter out(text, style);
  if (style.is_note) {
    out.write(rule, Ink::note, "NOTE: UNCONFIRMED RACE", Ink::plain, '\n');
  } else {
    write_heading(out, report.kind);
  }
  if (!report.opaque_library.empty()) write_doubt(out, report.opaque_library);
  write_access(out, report, report.current);
  write_access(out, report, report.previous);
  write_memory(out, report.memory, report.bytes.begin);
  write_advice(out, report);
  if (report.kind == FaultKind::data_race) {
    write_locks(out, report.current);
    write_locks(out, report.previous);
    out.write('\n');
  }
  write_creation(out, report.current.task, report.current.task_created_at);
  if (report.previous.task.id != report.current.task.id) {
    const Stack& stack = report.previous.task_created_at;
    write_creation(out, report.previous.task, stack,
                   style.is_brief && !stack.empty() &&
                       std::ranges::equal(stack, report.current.task_created_at));
  }
  append_ending(text, report, style);
}

void append_report(base::Text& text, const FaultReport& report, TextStyle style) {
  TextWriter out(text, style);
  write_heading(out, report.kind);
  write_word(out, report.description, Case::capital);
  out.write(".\n\n");
  for (const CaptionedStack& part : report.stacks) write_captioned_stack(out, report, part);
  write_memory(out, report.memory, report.address);
  for (const CaptionedStack& part : report.stacks) {
    const auto same_task = [&](const CaptionedStack& each) { return each.task.id == part.task.id; };
    if (std::ranges::find_if(report.stacks, same_task) != &part) continue;
    if (part.task_created_at.empty()) continue;
    write_creation(out, part.task, part.task_created_at);
  }
  append_ending(text, report, style);
}

void append_crash(base::Text& text, const Crash& crash, const Stack& stack, SourceLine source,
                  TextStyle style) {
  TextWriter out(text, style);
  out.write(rule, Ink::alarm, "CRASH: ", name_of_signal(crash.signal), Ink::plain, '\n',
            Ink::heading, "Signal ", crash.signal);
  if (crash.fault) out.write(" at ", *crash.fault);
  out.write(" in ");
  write_task(out, crash.task, Case::lower);
  out.write(':', Ink::plain, '\n');
  out.write_stack({.stack = &stack, .source = source});
  out.write(rule);
}

void append_subject(base::Text& text, const Report& report, TextStyle style) {
  TextWriter out(text, style);
  const Memory& memory = report.memory;
  switch (memory.description.kind) {
    case MemoryKind::heap:
    case MemoryKind::freed_heap:
      out.write("heap memory allocated at ");
      return write_key_frame(out, memory.allocated_at);
    case MemoryKind::stack:
      return out.write("a stack");
    case MemoryKind::thread_local_storage:
      return out.write("thread-local storage");
    case MemoryKind::descriptor:
      return out.write("a file descriptor");
    case MemoryKind::unknown:
      if (memory.global.symbol == nullptr) return out.write("other memory");
      out.write("global ");
      return write_variable_name(out, *memory.global.symbol);
  }
}

void append_subject(base::Text& text, const FaultReport& report, TextStyle /*style*/) {
  text.append(names_of(report.kind).noun);
}

void append_flag(base::Text& text, const Report& report, TextStyle style) {
  TextWriter out(text, style);
  const bool reads_now = report.current.kind == AccessKind::volatile_read;
  out.write("the volatile flag that is written at ");
  write_key_frame(out, (reads_now ? report.previous : report.current).stack);
}

void append_summary(base::Text& text, const Report& report, TextStyle style) {
  TextWriter out(text, style);
  out.write(name_of(report.current.kind), " at ");
  write_key_frame(out, report.current.stack);
  const char* const verb = style.is_note ? " may race with " : " races with ";
  out.write(report.kind == FaultKind::data_race ? verb : " comes after ",
            name_of(report.previous.kind), " at ");
  write_key_frame(out, report.previous.stack);
}

void append_summary(base::Text& text, const FaultReport& report, TextStyle style) {
  TextWriter out(text, style);
  out.write(Foreign{report.description}, " at ");
  write_key_frame(out, report.stacks[0].stack);
}

}  // namespace heddle::racert
