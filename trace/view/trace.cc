#include "trace/view/trace.h"

#include <algorithm>

#include "base/strings.h"

namespace heddle::tracer::view {
namespace {

using format::Type;

constexpr std::size_t most_lanes = 100'000;
constexpr std::size_t largest_tables = 192 << 20;  // With the extents.
constexpr std::size_t table_entry_overhead = 80;

// Go on x86-64 counts the CPU's cycles by 64, and tells how fast only near the end.
constexpr double guessed_go_frequency = 3e9 / 64;

void check_header(const Input& input) {
  std::string header(std::min<std::uint64_t>(input.size(), format::header.size()), '\0');
  input.read(0, header);
  if (header == format::header) return;
  if (header.empty()) throw BadTrace("it is empty");
  if (format::header.starts_with(header)) throw BadTrace("it is cut off before its first event");
  std::string_view rest = header;
  if (base::take_prefix(rest, "go 1.")) {
    const std::string_view minor = base::take_field(rest, ' ');
    if (base::parse_number(minor) && rest.starts_with("trace")) {
      throw BadTrace("it is in the trace format of Go 1." + std::string(minor) +
                     ", and only that of Go 1.19 can be read");
    }
  }
  if (header.starts_with("\x1f\x8b")) {
    throw BadTrace("it is not an execution trace but a gzip file, such as a profile");
  }
  throw BadTrace("it is not an execution trace");
}

class Scanner {
 public:
  explicit Scanner(const Input& input) : decoder_(input, 1 << 16) {
    trace_.input = &input;
    decoder_.seek(format::header.size(), input.size());
  }

  Trace scan(const ProgressReport& report) {
    const auto size = static_cast<double>(trace_.input->size());
    WireEvent event;
    Decoder::Outcome outcome{};
    std::uint64_t begin = decoder_.offset();
    for (std::uint64_t count = 1; (outcome = decoder_.next(event)) == Decoder::Outcome::event;
         count++) {
      if (!take(event, begin)) {
        outcome = Decoder::Outcome::damaged;
        break;
      }
      begin = decoder_.offset();
      if (count % (1 << 20) == 0) report(reading_share * static_cast<double>(begin) / size);
    }
    conclude(outcome, begin);
    return std::move(trace_);
  }

 private:
  // False if the event makes no sense.
  bool take(const WireEvent& event, std::uint64_t begin) {
    switch (event.type) {
      case Type::batch:
        lane_ = event.values[0];
        ticks_ = event.values[1];
        batch_begin_ = begin;
        extent_ = nullptr;
        return true;
      case Type::frequency:
        trace_.ticks_per_second = static_cast<double>(event.values[0]);
        return event.values[0] != 0;
      case Type::string:
        add_string(event.values[0], event.text);
        return true;
      case Type::stack:
        return add_stack(event);
      default:
        return !has_time(event.type) || add_event(event);
    }
  }

  bool add_event(const WireEvent& event) {
    if (batch_begin_ == 0) return false;
    if (extent_ == nullptr) add_extent();
    extent_->end = decoder_.offset();
    ticks_ += event.values[0];
    trace_.first_ticks = std::min(trace_.first_ticks, ticks_);
    trace_.event_count++;
    highest_stack_ = std::max(highest_stack_, event.stack);
    if (event.type == Type::log && cut_short_category_ != 0 &&
        event.values[2] == cut_short_category_) {
      cause_of_early_end_ = event.text;
    }
    return true;
  }

  void add_extent() {
    const auto [place, is_new] = lane_places_.try_emplace(lane_, trace_.lanes.size());
    if (is_new) trace_.lanes.push_back({.lane = lane_});
    if (trace_.lanes.size() > most_lanes) {
      throw BadTrace("it has more than 100,000 processors and threads that run at once");
    }
    std::vector<Extent>& extents = trace_.lanes[place->second].extents;
    if (extents.empty() || extents.back().end != batch_begin_) {
      charge(2 * sizeof(Extent));
      extents.push_back({.begin = batch_begin_});
    }
    extent_ = &extents.back();
  }

  void add_string(std::uint64_t id, std::string_view text) {
    if (id == format::signature_string && text.starts_with("heddle trace ") &&
        trace_.lanes.empty()) {
      if (text != format::signature) throw BadTrace("it is from another version of Heddle");
      trace_.is_heddles = true;
    }
    if (text == format::cut_short_category) cut_short_category_ = id;
    charge(text.size() + table_entry_overhead);
    trace_.strings.try_emplace(StringId{id}, text);
  }

  bool add_stack(const WireEvent& event) {
    std::string_view rest = event.text;
    if (event.values[1] > rest.size()) return false;
    charge((event.values[1] * sizeof(Frame)) + table_entry_overhead);
    std::vector<Frame> frames(event.values[1]);
    for (Frame& frame : frames) {
      std::array<std::uint64_t, 4> values{};
      for (std::uint64_t& value : values) {
        if (!take_varint(rest, value)) return false;
      }
      frame = {values[0], StringId{values[1]}, StringId{values[2]}, values[3]};
    }
    if (event.values[0] != 0)
      trace_.stacks.try_emplace(StackId{event.values[0]}, std::move(frames));
    return rest.empty();
  }

  void charge(std::size_t bytes) {
    table_bytes_ += bytes;
    if (table_bytes_ > largest_tables) {
      throw BadTrace("its names, stacks and batches take more than 192 MiB");
    }
  }

  void conclude(Decoder::Outcome outcome, std::uint64_t end) {
    const bool is_damaged = outcome == Decoder::Outcome::damaged;
    const std::string place = "at byte " + std::to_string(end);
    if (trace_.event_count == 0) {
      throw BadTrace((is_damaged ? "it is damaged " : "it is cut off ") + place +
                     ", before its first event");
    }
    // Heddle ends with the frequency, and Go with the stacks, which it numbers from 1.
    const bool is_whole = outcome == Decoder::Outcome::end && trace_.ticks_per_second != 0 &&
                          (trace_.is_heddles || trace_.stacks.size() >= highest_stack_);
    if (!is_whole) {
      trace_.warnings.push_back(
          (is_damaged ? "The trace is damaged " : "The trace is truncated ") + place +
          ". This is what comes before. Names of functions come last, and may be missing.");
    }
    if (!cause_of_early_end_.empty()) {
      trace_.warnings.push_back("The trace is incomplete: it ended early, because " +
                                cause_of_early_end_ + ".");
    }
    if (trace_.ticks_per_second != 0) return;
    trace_.ticks_per_second = trace_.is_heddles ? 1e9 : guessed_go_frequency;
    if (!trace_.is_heddles) {
      trace_.warnings.emplace_back(
          "The rate of its clock is lost, so times assume a CPU of 3 GHz.");
    }
  }

  Trace trace_;
  Decoder decoder_;
  std::unordered_map<std::uint64_t, std::size_t> lane_places_;
  std::uint64_t lane_ = 0;
  std::uint64_t ticks_ = 0;
  std::uint64_t batch_begin_ = 0;
  Extent* extent_ = nullptr;  // Of this batch, once it has had an event.
  std::uint64_t highest_stack_ = 0;
  std::uint64_t cut_short_category_ = 0;
  std::string cause_of_early_end_;
  std::size_t table_bytes_ = 0;
};

}  // namespace

std::string_view Trace::string(StringId id) const {
  const auto found = strings.find(id);
  return found == strings.end() ? std::string_view() : found->second;
}

std::span<const Frame> Trace::stack(StackId id) const {
  const auto found = stacks.find(id);
  return found == stacks.end() ? std::span<const Frame>() : found->second;
}

Trace read_trace(const Input& input, const ProgressReport& report) {
  check_header(input);
  return Scanner(input).scan(report);
}

}  // namespace heddle::tracer::view
