#include "runtime/goroutines/debug/traceback.h"

#include <unwind.h>

#include <array>

#include "base/modules.h"
#include "base/path.h"
#include "base/strings.h"
#include "base/symbolizer.h"
#include "base/unicode.h"
#include "runtime/events/accesses.h"
#include "runtime/goroutines/scheduler/support/settings.h"

namespace heddle::goroutines {
namespace {

constexpr std::size_t most_frames = 64;

constinit base::Lock<base::LockRank::traceback> symbolizer_lock;
constinit base::Symbolizer symbolizer;

struct Capture {
  std::array<Pc, most_frames + 1> frames;
  std::size_t count = 0;
};

_Unwind_Reason_Code add_frame(_Unwind_Context* context, void* argument) {
  Capture& capture = *static_cast<Capture*>(argument);
  int was_interrupted = 0;
  const std::uintptr_t pc = _Unwind_GetIPInfo(context, &was_interrupted);
  if (was_interrupted != 0) capture.count = 0;
  if (pc == 0) return _URC_END_OF_STACK;
  const bool is_full = capture.count == most_frames;
  // An interrupted instruction is made to look like a return address.
  capture.frames[capture.count++] = is_full ? base::omitted_frames : Pc{pc + was_interrupted};
  return is_full ? _URC_END_OF_STACK : _URC_NO_REASON;
}

void unwind(void* capture) {
  const events::Unobserved unobserved;
  _Unwind_Backtrace(add_frame, capture);
}

base::StackId intern(const Capture& capture) {
  return base::stack_table().add(std::span(capture.frames).first(capture.count));
}

struct Place {
  const base::Module* module = nullptr;
  std::size_t offset = 0;
  std::span<const base::Symbol> symbols;
};

Place find_place(Pc pc) {
  const Address call{raw(pc) - 1};
  const base::Module* module = base::module_list().find(call);
  if (module == nullptr) return {.offset = raw(call)};
  const std::size_t offset = module->offset_of(call);
  return {.module = module, .offset = offset, .symbols = symbolizer.describe_code(*module, offset)};
}

// A template's name begins with its return type, so the templates of the headers do not count.
bool is_in_runtime(const Place& place) {
  if (place.symbols.empty()) return false;
  const std::string_view name = place.symbols.back().name;
  return name.starts_with("heddle_") || name.starts_with("heddle::goroutines::") ||
         (name.starts_with("heddle::detail::") && !base::contains(name, "<"));
}

// What stands between the runtime and a goroutine's function.
bool is_plumbing(const base::Symbol& symbol) {
  return base::contains(symbol.file, "/heddle/detail/") || symbol.file.ends_with("/invoke.h") ||
         (symbol.file.ends_with("/functional") && base::contains(symbol.name, "invoke"));
}

void append_frame(base::Text& text, const Place& place, const base::Symbol& symbol,
                  std::string_view after) {
  base::append_printable(text, symbol.name.empty() ? "?" : symbol.name);
  text.append(after, "\n\t");
  if (symbol.line != 0) {
    base::Text path;
    base::append_tidy_path(path, symbol.file);
    base::append_printable(text, path.view());
    text.append(':', symbol.line, '\n');
    return;
  }
  if (place.module != nullptr) base::append_printable(text, place.module->path);
  text.append('+', base::Hex{.value = place.offset}, '\n');
}

}  // namespace

base::StackId capture_own_stack() {
  Capture capture;
  unwind(&capture);
  return intern(capture);
}

base::StackId capture_stack(const Context& suspended) {
  Capture capture;
  call_as_if_from(&suspended, unwind, &capture);
  return intern(capture);
}

Symbols::Symbols() {
  symbolizer_lock.lock();
  symbolizer.enable({.search_path = settings().search_path});
}

Symbols::~Symbols() {
  symbolizer.stop();
  symbolizer_lock.unlock();
}

void append_stack(base::Text& text, base::StackId stack) {
  std::array<Pc, most_frames + 1> buffer;
  for (const Pc pc : base::stack_table().frames(stack, buffer)) {
    if (pc == base::omitted_frames) {
      text.append("...more frames...\n");
      continue;
    }
    const Place place = find_place(pc);
    if (is_in_runtime(place)) continue;
    if (place.symbols.empty()) append_frame(text, place, {}, "");
    for (const base::Symbol& symbol : place.symbols) {
      if (!is_plumbing(symbol)) append_frame(text, place, symbol, "");
    }
  }
}

void append_call_site(base::Text& text, std::string_view before, Pc pc, std::string_view after) {
  const Place place = find_place(pc);
  const auto outside = std::ranges::find_if(place.symbols, [](const base::Symbol& symbol) {
    return !base::contains(symbol.file, "/include/heddle/");
  });
  text.append(before);
  append_frame(text, place, outside == place.symbols.end() ? base::Symbol{} : *outside, after);
}

}  // namespace heddle::goroutines
