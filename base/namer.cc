// The symbolizer, and the answers that it has cached, belong to whoever holds `naming_lock`. Its
// holder has signals blocked, so no handler can ask for the lock on top of it, and fork holds it
// too, so a child never inherits half a question. The symbolizer's program is stopped by each Namer
// or, within a batch, by the batch; another thread may stop it in between, which only makes the
// next question start it again. `mask_before_fork` is the forking thread's while that holds the
// lock.
#include "base/namer.h"

#include "base/cxx_name.h"
#include "base/frame_rules.h"
#include "base/host.h"
#include "base/lock.h"
#include "base/strings.h"
#include "base/symbolizer.h"

namespace heddle::base {
namespace {

constexpr std::string_view interceptor_prefix = "heddle_own_";

// Indexed by Pc.
constexpr std::array<Symbol, raw(not_started) + 1> causes{{{.name = "[unknown]"},
                                                           {.name = "[truncated]"},
                                                           {.name = "[lost samples]"},
                                                           {.name = "[not sampled]"},
                                                           {.name = "[running]"},
                                                           {.name = "[not started]"}}};

constexpr Symbol vdso{.name = "[vdso]"};

constinit Lock<LockRank::naming> naming_lock;
constinit Symbolizer symbolizer;
constinit SignalMask mask_before_fork{};

enum class Batch : std::uint8_t { none, open, used };
[[gnu::tls_model("initial-exec")]] constinit thread_local Batch batch = Batch::none;

std::string_view outermost_name(const NamedFrame& frame) {
  return frame.symbols.empty() ? "" : frame.symbols.back().name;
}

// Templates of the public headers do not count, as the program's code is inlined into them.
bool is_heddles(const NamedFrame& frame) {
  if (host.interceptors.contains(frame.instruction)) return true;
  if (frame.module != nullptr && contains(frame.module->path, "/libheddle-preload")) return true;
  if (!contains(outermost_name(frame), "heddle")) return false;  // Spares parsing most names.
  constexpr std::array<std::string_view, 8> prefixes = {
      "heddle::profiler::", "heddle::runtime::",    "heddle::racert::", "heddle::base::",
      interceptor_prefix,   "heddle::goroutines::", "heddle::tracer::", "__heddle_"};
  const std::string_view name = qualified_name(outermost_name(frame));
  return std::ranges::any_of(prefixes, [&](auto prefix) { return name.starts_with(prefix); }) ||
         (name.starts_with("heddle_") && name.ends_with("_context")) ||
         (name.starts_with("heddle::detail::") && !contains(name, "<"));
}

bool is_allocator(const NamedFrame& frame) {
  return is_heddles(frame) || outermost_name(frame).starts_with("operator new");
}

// Such as a handler of fork or of a signal: libc called it, and the program did not.
bool is_callback(const NamedFrame& frame) {
  const std::string_view name = qualified_name(outermost_name(frame));
  return name.starts_with("heddle::profiler::") || name.starts_with("heddle::runtime::") ||
         name.starts_with("heddle::tracer::");
}

NamedFrame outermost_only(NamedFrame frame) {
  if (!frame.symbols.empty()) frame.symbols = frame.symbols.last(1);
  return frame;
}

}  // namespace

std::string_view display_name(const Symbol& symbol) {
  std::string_view name = symbol.name;
  if (!take_prefix(name, interceptor_prefix)) return name;
  if (name.starts_with("_Zn")) return "operator new";
  return name.starts_with("_Zd") ? "operator delete" : name;
}

void enable_naming(const char* const* environment) {
  symbolizer.enable({.search_path = keep(find_variable(environment, "PATH").value_or(""))});
}

Naming::Naming() { naming_lock.lock(); }
Naming::~Naming() { naming_lock.unlock(); }

void stop_naming_for_fork() {
  const SignalMask mask = block_signals();
  naming_lock.lock();
  mask_before_fork = mask;
}

void resume_naming_after_fork() {
  const SignalMask mask = mask_before_fork;
  naming_lock.unlock();
  set_signal_mask(mask);
}

NamingBatch::NamingBatch() { batch = Batch::open; }

NamingBatch::~NamingBatch() {
  if (std::exchange(batch, Batch::none) != Batch::used) return;
  const Naming naming;
  symbolizer.stop();
}

Namer::~Namer() {
  if (batch == Batch::none) {
    symbolizer.stop();
  } else {
    batch = Batch::used;
  }
  frames_.release();
}

NamedFrame Namer::frame_at(Pc return_address, StackId seen_in) {
  if (raw(return_address) < causes.size()) return {.symbols = {&causes[raw(return_address)], 1}};
  NamedFrame frame{.instruction = Address{raw(return_address) - 1}};
  frame.module = module_list().find(frame.instruction, seen_in);
  if (frame.module == nullptr) {
    // The loader knows of one module that has no file.
    if (has_frame_tables(frame.instruction)) frame.symbols = {&vdso, 1};
    return frame;
  }
  frame.symbols =
      symbolizer.describe_code(*frame.module, frame.module->offset_of(frame.instruction));
  if (outermost_name(frame).empty()) frame.symbols = {};
  return frame;
}

std::span<const NamedFrame> Namer::frames_of(StackId stack, Innermost innermost) {
  frames_.clear();
  std::optional<NamedFrame> entry;
  std::array<Pc, most_frames> buffer;
  for (const Pc pc : stack_table().frames(stack, buffer)) {
    const NamedFrame frame = frame_at(pc, stack);
    if (frames_.empty() && innermost == Innermost::allocating && is_allocator(frame)) continue;
    if (is_heddles(frame)) {
      if (frames_.empty()) entry = outermost_only(frame);
      continue;
    }
    if (frames_.empty() && entry && !is_callback(*entry)) frames_.push_back(*entry);
    frames_.push_back(frame);
  }
  if (frames_.empty() && entry) frames_.push_back(*entry);
  return {frames_.begin(), frames_.end()};
}

std::string_view Namer::failure() { return symbolizer.failure(); }

}  // namespace heddle::base
