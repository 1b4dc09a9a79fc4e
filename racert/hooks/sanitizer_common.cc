// The calls that all of Clang's sanitizers share, as far as programs make them under
// __has_feature(thread_sanitizer).
#include <sanitizer/common_interface_defs.h>

#include <atomic>

#include "base/strings.h"
#include "racert/engine.h"
#include "racert/faults/reporting.h"
#include "racert/hooks/hooks.h"
#include "racert/lifecycle/callbacks.h"
#include "racert/report/reporter.h"

namespace heddle::racert {
namespace {

// What the letter after a '%' stands for, in the sanitizers' formats for a frame and a variable.
void append_field(base::Text& text, char letter, const Frame& frame, Address address) {
  const base::Symbol& symbol = frame.symbol;
  const std::string_view module = frame.module != nullptr ? frame.module->path : "";
  const auto append_source = [&] {
    text.append(symbol.file);
    if (symbol.line != 0) text.append(':', symbol.line);
    if (symbol.line != 0 && symbol.column != 0) text.append(':', symbol.column);
  };
  const auto append_module = [&] {
    text.append('(', module, '+', base::Hex{.value = frame.offset}, ')');
  };
  switch (letter) {
    case 'p':
      text.append(base::Hex{.value = raw(address)});
      break;
    case 'm':
      text.append(module);
      break;
    case 'o':
      text.append(base::Hex{.value = frame.offset});
      break;
    case 'F':
      text.append(symbol.name.empty() ? "" : "in ", symbol.name);
      break;
    case 'f':
    case 'g':
      text.append(symbol.name);
      break;
    case 's':
      text.append(symbol.file);
      break;
    case 'l':
      text.append(symbol.line);
      break;
    case 'c':
      text.append(symbol.column);
      break;
    case 'n':
      text.append('0');
      break;
    case 'S':
      return append_source();
    case 'M':
      return append_module();
    case 'L':
      return symbol.file.empty() ? append_module() : append_source();
    default:
      text.append(letter);
  }
}

void append_formatted(base::Text& text, std::string_view format, const Frame& frame,
                      Address address) {
  if (format == "DEFAULT") format = "    #%n %p %F %L";
  while (!format.empty()) {
    text.append(base::take_field(format, '%'));
    if (!format.empty()) append_field(text, base::take(format, 1)[0], frame, address);
  }
  text.append('\0');
}

}  // namespace

extern "C" void heddle_print_summary(const char* line) {
  const ReportersTurn turn;
  print_line(line);
}

#pragma GCC visibility push(default)
extern "C" {

[[gnu::weak, gnu::alias("heddle_print_summary")]] void __sanitizer_report_error_summary(
    const char* error_summary);

[[gnu::weak]] void __sanitizer_print_stack_trace() {
  base::StackId stack{};
  if (const Entry entry; entry) {
    stack = with_all_callers(entry.task(), current_stack(entry.thread(), {HEDDLE_HOOK_PC}));
  }
  const ReportersTurn turn;
  print_stack(stack);
}

[[gnu::weak]] void __sanitizer_set_report_path(const char* path) {
  const ReportersTurn turn;
  set_log_path(path != nullptr ? path : "");
}

[[gnu::weak]] void __sanitizer_set_report_fd(void* fd) {
  const ReportersTurn turn;
  set_log_descriptor(static_cast<int>(raw(address_of(fd))));
}

[[gnu::weak]] const char* __sanitizer_get_report_path() {
  const ReportersTurn turn;
  return log_file_name().data();
}

[[gnu::weak]] void __sanitizer_set_death_callback(void (*callback)()) {
  set_death_callback(callback);
}

[[gnu::weak]] void __sanitizer_sandbox_on_notify(__sanitizer_sandbox_arguments* /*args*/) {
  prepare_for_sandbox();
}

[[gnu::weak]] int __sanitizer_acquire_crash_state() {
  static constinit std::atomic<bool> is_taken = false;
  return is_taken.exchange(true) ? 0 : 1;
}

// Each inlined function has a string of its own, and an empty one ends the list.
[[gnu::weak]] void __sanitizer_symbolize_pc(void* pc, const char* fmt, char* out_buf,
                                            std::size_t out_buf_size) {
  base::Text text;
  {
    const ReportersTurn turn;
    for (const Frame& frame : frames_at(pc_of(pc)))
      append_formatted(text, fmt, frame, address_of(pc) - 1);
  }
  copy_out(text.view(), out_buf, out_buf_size);
}

[[gnu::weak]] void __sanitizer_symbolize_global(void* data_ptr, const char* fmt, char* out_buf,
                                                std::size_t out_buf_size) {
  base::Text text;
  {
    const ReportersTurn turn;
    if (const Global global = global_at(address_of(data_ptr)); global.symbol != nullptr) {
      append_formatted(text, fmt,
                       {.symbol = *global.symbol, .module = global.module, .offset = global.offset},
                       address_of(data_ptr));
    }
  }
  copy_out(text.view(), out_buf, out_buf_size);
}

[[gnu::weak]] int __sanitizer_get_module_and_offset_for_pc(void* pc, char* module_path,
                                                           std::size_t module_path_len,
                                                           void** pc_offset) {
  const base::Module* module = nullptr;
  {
    const ReportersTurn turn;
    module = base::module_list().find(address_of(pc));
  }
  if (module == nullptr) return 0;
  copy_out(module->path, module_path, module_path_len);
  if (pc_offset != nullptr) *pc_offset = pointer_to(Address{module->offset_of(address_of(pc))});
  return 1;
}

}  // extern "C"
#pragma GCC visibility pop

}  // namespace heddle::racert
