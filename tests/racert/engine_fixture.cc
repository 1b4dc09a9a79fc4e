#include "tests/racert/engine_fixture.h"

#include <utility>

#include "racert/engine.h"
#include "racert/faults/reporting.h"
#include "racert/hooks/hooks.h"
#include "racert/memory.h"
#include "racert/report/reporter.h"
#include "racert/sweep/sweep.h"

using Hook = __attribute__((preserve_most)) void(heddle::Address address, heddle::Pc caller);
extern "C" Hook __heddle_leaf_read1, __heddle_leaf_read2, __heddle_leaf_read4, __heddle_leaf_read8;
extern "C" Hook __heddle_leaf_write1, __heddle_leaf_write2, __heddle_leaf_write4,
    __heddle_leaf_write8;

namespace heddle::racert {
namespace {

std::vector<Race> collected;

constexpr std::array<std::array<Hook*, 4>, 2> hooks{
    {{__heddle_leaf_read1, __heddle_leaf_read2, __heddle_leaf_read4, __heddle_leaf_read8},
     {__heddle_leaf_write1, __heddle_leaf_write2, __heddle_leaf_write4, __heddle_leaf_write8}}};

// A made-up address is the caller of this function, which frames_of() leaves out.
[[gnu::noinline, clang::disable_tail_calls]] void call_hook(Hook* hook, Address address,
                                                            Pc caller) {
  hook(address, caller);
}

bool is_in_call_of_hook(Pc pc) {
  return raw(pc) - reinterpret_cast<std::uintptr_t>(&call_hook) < 64;
}

}  // namespace

void start_reporting(char** /*environment*/) {}
void report_race(const Race& race) { collected.push_back(race); }
void report_fault(const Fault& /*fault*/) {}
void wait_for_late_races() {}
int finish_reporting(int status) { return status; }
void restart_reporting_after_fork() {}
bool is_under_heddle_test() { return false; }
void note_instrumented_code() {}
TestCase note_test(std::string_view /*name*/) { return TestCase::none; }
void print_stack(base::StackId /*stack*/) {}
void print_line(std::string_view /*text*/) {}
void set_log_path(std::string_view /*path*/) {}
void print_crash(const Crash& /*crash*/) {}
void start_symbolizer() {}
void set_log_descriptor(int /*descriptor*/) {}
std::string_view log_file_name() { return {}; }
std::span<const Frame> frames_at(Pc /*return_address*/) { return {}; }
Global global_at(Address /*address*/) { return {}; }
Listeners& listeners() {
  static Listeners none;
  return none;
}

void EngineTest::SetUpTestSuite() { initialize(environ, {}); }

void EngineTest::TearDown() { limits = {}; }

std::vector<Race> EngineTest::take_races() {
  const ReportersTurn turn;
  return std::exchange(collected, {});
}

std::vector<Pc> frames_of(base::StackId stack) {
  std::vector<Pc> frames(1 << 10);
  frames.resize(base::stack_table().frames(stack, frames).size());
  std::erase_if(frames, is_in_call_of_hook);
  return frames;
}

void checked_access(AddressRange range, bool write, Pc pc) {
  if (range.size > abi::granule_size || !std::has_single_bit(range.size)) {
    return (write ? on_range<true> : on_range<false>)(range.begin, range.size, pc, {});
  }
  const std::size_t offset = raw(range.begin) % abi::granule_size;
  const std::uint64_t word = inline_shadow_of(range.begin)->load().bits();
  if (((word ^ __heddle_thread.key) & abi::need(write, range.size, offset)) == 0) return;
  call_hook(hooks[write ? 1 : 0][std::countr_zero(range.size)], range.begin, pc);
}

void rehearse_access(AddressRange range, bool write, Pc pc) {
  alignas(tile_size) static std::array<char, 2 * abi::granule_size> stage;
  if (range.size > abi::granule_size) return;
  const Address copy = address_of(&stage[raw(range.begin) % abi::granule_size]);
  forget(range_of(stage.data(), stage.size()));
  // This comes first, since it may end in a sweep, which would leave `top` out of date.
  checked_access({.begin = copy, .size = 1}, false, pc);
  const Marks* const marks = this_thread->recent_marks.find(range.begin);
  Record top = shadow_of(range.begin)->load().record();
  if (marks != nullptr && top.empty()) top = marks->latest[granule_of(range.begin)];
  const bool is_own = top.is_plain() && top.stamp() == current_task()->stamp;
  *shadow_of(copy) = is_own ? Word(top) : Word::blank();
  checked_access({.begin = copy, .size = range.size}, write, pc);
  forget(range_of(stage.data(), stage.size()));
}

void force_sweep() { sweep_now(*this_thread); }

}  // namespace heddle::racert
