#include "racert/report/frame.h"

#include <algorithm>
#include <initializer_list>

#include "base/cxx_name.h"
#include "base/hash.h"
#include "base/path.h"
#include "base/strings.h"
#include "racert/report/frame_kinds.h"
#include "racert/report/function_name.h"

// The linker defines these around the section that holds the interceptors, if there are any.
[[gnu::weak]] extern const char interceptors_begin asm("__start_heddle_interceptors");
[[gnu::weak]] extern const char interceptors_end asm("__stop_heddle_interceptors");

namespace heddle::racert {
namespace {

using Role = Frame::Role;

bool starts_with_any(std::string_view text, std::initializer_list<std::string_view> prefixes) {
  return std::ranges::any_of(prefixes,
                             [text](std::string_view prefix) { return text.starts_with(prefix); });
}

bool is_heddles_file(std::string_view file) {
  constexpr std::string_view root =
      base::head(__FILE__, std::string_view(__FILE__).rfind("racert/report/"));
  return base::take_prefix(file, root) && starts_with_any(file, {"base/", "racert/", "runtime/"});
}

// The namespace tells where debug information is missing, or a compiler cache has put another
// checkout's path in it.
bool is_heddles(const base::Symbol& symbol) {
  const std::string_view name = base::without_return_type(symbol.name);
  return is_heddles_file(symbol.file) || (symbol.line == 0 && name.starts_with("heddle::")) ||
         starts_with_any(
             name,
             {"heddle::base::", "heddle::racert::", "heddle::runtime::", "heddle::goroutines::"});
}

// This needs no names, so it works in a stripped program too.
bool is_in_interceptor(const base::Module* module, std::size_t offset) {
  const Address begin = address_of(&interceptors_begin);
  const AddressRange code{.begin = begin, .size = address_of(&interceptors_end) - begin};
  return module != nullptr && code.contains(module->bias + offset);
}

bool is_language_library(const base::Module* module) {
  return module != nullptr &&
         starts_with_any(base::file_name_of(module->path),
                         {"libc.so", "libstdc++.so", "libc++.so", "libc++abi.so", "ld-linux"});
}

bool is_system_library(const base::Module* module) {
  if (module == nullptr || module->is_program) return false;
  return starts_with_any(module->path, {"/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/"}) ||
         is_language_library(module);
}

// The file decides where it is known, since users specialize templates in namespace std.
bool is_library_code(const Frame& frame) {
  const std::string_view file = frame.tidy_file;
  if (is_system_library(frame.module) || base::contains(file, "/include/c++/") ||
      base::contains(file, "/include/heddle/") || base::contains(file, "/lib/clang/") ||
      base::contains(file, "/lib/gcc/") ||
      starts_with_any(file, {"/usr/include/", "/usr/local/include/"})) {
    return true;
  }
  return frame.symbol.line == 0 &&
         starts_with_any(frame.short_name, {"std::", "__gnu_cxx::", "testing::"});
}

Frame make_frame(const base::Module* module, std::size_t offset, const base::Symbol& symbol) {
  Frame frame;
  frame.symbol = symbol;
  frame.module = module;
  frame.offset = offset;
  base::Text text;
  append_short_name(text, symbol.name);
  frame.short_name = base::keep(text.view());
  text.clear();
  base::append_tidy_path(text, symbol.file);
  frame.tidy_file = base::keep(text.view());
  frame.role = is_library_code(frame) ? Role::library : Role::user;
  frame.is_generic = is_generic(symbol.name, frame.tidy_file);
  frame.place = symbol.line != 0
                    ? base::mix(base::hash_of(frame.tidy_file), symbol.line)
                    : base::mix(base::hash_of(module != nullptr ? module->path : ""), offset);
  return frame;
}

}  // namespace

std::span<const Frame> make_frames(const base::Module* module, std::size_t offset,
                                   std::span<const base::Symbol> symbols) {
  if (symbols.empty()) return {base::create<Frame>(make_frame(module, offset, {})), 1};
  if (std::ranges::any_of(symbols, is_heddles) || is_in_interceptor(module, offset)) {
    return make_runtime_frames(module, offset, symbols.back().name);
  }
  base::Vector<Frame> frames;
  for (const base::Symbol& symbol : symbols) frames.push_back(make_frame(module, offset, symbol));
  return {frames.begin(), frames.size()};
}

std::span<const Frame> make_runtime_frames(const base::Module* module, std::size_t offset,
                                           std::string_view function) {
  if (base::contains(function, "heddle::")) return {};
  // The user called this function by name. What was inlined into it, and where, is of no use.
  auto* frame = base::create<Frame>(make_frame(module, offset, {.name = function, .file = {}}));
  frame->role = Role::interceptor;
  return {frame, 1};
}

bool is_start_up(const Frame& frame) {
  return is_language_library(frame.module) || base::contains(frame.tidy_file, "/include/c++/") ||
         frame.short_name == "_start";
}

std::size_t key_frame_index(const Stack& stack) {
  for (const Role role : {Role::user, Role::library, Role::interceptor}) {
    const auto* found = std::ranges::find(stack, role, &Frame::role);
    if (found != stack.end()) return found - stack.begin();
  }
  return stack.size();
}

const Frame* key_frame(const Stack& stack) {
  const std::size_t index = key_frame_index(stack);
  return index < stack.size() ? stack[index] : nullptr;
}

std::size_t summary_frame_index(const Stack& stack) {
  std::size_t index = key_frame_index(stack);
  if (index != 1 || stack[0]->role != Role::interceptor) return index;
  while (index + 1 < stack.size() && stack[index + 1]->role == Role::user &&
         wraps(stack[index]->short_name, stack[0]->short_name)) {
    index++;
  }
  return index;
}

const Frame* owner_frame(const Stack& stack) {
  for (const Frame* frame : std::span(stack).subspan(summary_frame_index(stack))) {
    if (frame->role == Role::user && !frame->is_generic) return frame;
  }
  return nullptr;
}

}  // namespace heddle::racert
