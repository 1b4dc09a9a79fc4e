#include <numeric>

#include "trace/view/summary.h"

namespace heddle::tracer::view {
namespace {

constexpr std::size_t most_frames = 12;

using Row = std::vector<std::string>;

std::string plural(std::uint64_t count, const std::string& noun) {
  return format_count(count) + " " + noun + (count == 1 ? "" : "s");
}

Time total_of(const Times& times) { return std::accumulate(times.begin(), times.end(), Time{0}); }

// The last column is text, and the others are aligned to the right.
std::string format_table(const std::string& title, const std::vector<Row>& rows, std::size_t all) {
  std::vector<std::size_t> widths(rows.front().size() - 1);
  for (const Row& row : rows) {
    for (std::size_t column = 0; column < widths.size(); column++) {
      widths[column] = std::max(widths[column], row[column].size());
    }
  }
  std::string text = "\n" + title + "\n";
  for (const Row& row : rows) {
    for (std::size_t column = 0; column < widths.size(); column++) {
      text.append(2 + widths[column] - row[column].size(), ' ').append(row[column]);
    }
    text.append("  ").append(row.back()).append("\n");
  }
  const std::size_t hidden = all - (rows.size() - 1);
  return hidden == 0 ? text : text + "  ... and " + format_count(hidden) + " more\n";
}

// The `rows` of them with the largest weights, in order.
template <class Item, class Weigh>
std::vector<const Item*> heaviest(const std::vector<Item>& items, std::size_t rows, Weigh weigh) {
  std::vector<std::pair<Time, std::size_t>> order;
  order.reserve(items.size());
  for (const Item& item : items) order.emplace_back(~weigh(item), order.size());
  std::ranges::sort(order);
  order.resize(rows == 0 ? order.size() : std::min(rows, order.size()));
  std::vector<const Item*> chosen;
  chosen.reserve(order.size());
  for (const auto& [weight, index] : order) chosen.push_back(&items[index]);
  return chosen;
}

enum class Lengths : bool { hidden, shown };

// A reason for which none of them was blocked gets no column.
std::string format_kinds(const std::string& title, const std::vector<Kind>& kinds, Lengths lengths,
                         std::size_t most_rows) {
  if (kinds.empty()) return "";
  const std::vector<const Kind*> chosen = heaviest(kinds, most_rows, [=](const Kind& kind) {
    return lengths == Lengths::shown ? total_of(kind.times) : kind.times.front();
  });
  std::vector<Row> rows{{"count"}};
  for (const Kind* kind : chosen) rows.push_back({format_count(kind->count)});
  const auto add_column = [&](std::string_view heading, const auto& time_of) {
    rows.front().emplace_back(heading);
    for (std::size_t row = 0; row < chosen.size(); row++) {
      const Time time = time_of(*chosen[row]);
      rows[row + 1].push_back(time == 0 ? "-" : format_time(time));
    }
  };
  if (lengths == Lengths::shown) {
    for (const auto& [name, share] : {std::pair("p50", 0.5), {"p99", 0.99}, {"max", 1}}) {
      add_column(name, [&](const Kind& kind) { return kind.lengths.percentile(share); });
    }
  }
  for (std::size_t state = 0; state < state_count; state++) {
    const bool is_used =
        std::ranges::any_of(chosen, [=](auto* kind) { return kind->times[state]; });
    if (!is_used && is_blocked(static_cast<State>(state))) continue;
    add_column(name_of(static_cast<State>(state)),
               [=](const Kind& kind) { return kind.times[state]; });
  }
  rows.front().emplace_back("name");
  for (std::size_t row = 0; row < chosen.size(); row++) rows[row + 1].push_back(chosen[row]->name);
  return format_table(title, rows, kinds.size());
}

std::string format_overview(const Summary& summary, const Trace& trace) {
  std::string text;
  for (const std::string& warning : trace.warnings) text += printable(warning) + "\n";
  if (summary.marks_left_out != 0) {
    text += format_count(summary.marks_left_out) +
            " tasks and regions are left out, as too many were open at once.\n";
  }
  text += format_time(summary.length) + ", " + plural(trace.event_count, "event");
  if (summary.processors != 0) text += ", " + plural(summary.processors, "processor");
  if (summary.goroutines != 0) text += ", " + plural(summary.goroutines, "goroutine");
  if (summary.threads != 0) text += ", " + plural(summary.threads, "thread");
  if (const auto& heap = summary.heap_range; heap && heap->back() != 0) {
    text += ", heap " + format_bytes(heap->front()) + " to " + format_bytes(heap->back());
  }
  return text + "\n";
}

std::string format_latencies(const Histogram& latencies) {
  if (latencies.count() == 0) return "";
  Row row{format_count(latencies.count())};
  for (const double share : {0.5, 0.9, 0.99, 0.999, 1.0}) {
    row.push_back(format_time(latencies.percentile(share)));
  }
  row.emplace_back("from runnable to running");
  return format_table("Scheduling latency",
                      {{"count", "p50", "p90", "p99", "p99.9", "max", "measured"}, row}, 1);
}

std::string format_places(const Summary& summary, const Names& names, std::size_t most_rows) {
  if (summary.places.empty() || names.trace().stacks.empty()) return "";
  std::vector<Row> rows{{"count", "total", "max", "reason", "place, and who ended the longest"}};
  for (const Place* place :
       heaviest(summary.places, most_rows, [](auto& each) { return each.total; })) {
    const ExplainedWait& wait = place->longest;
    std::string text = names.place(wait.stack, wait.who);
    if (wait.waker.id != 0) text += " <- " + names.place(wait.waker_stack, wait.waker);
    rows.push_back({format_count(place->count), format_time(place->total),
                    format_time(wait.length()), std::string(name_of(wait.state)), text});
  }
  return format_table("Waits", rows, summary.places.size());
}

std::string format_stack(StackId stack, const Names& names) {
  std::string text;
  for (const std::string& line : names.stack(stack, most_frames)) text += "        " + line + "\n";
  return text;
}

std::string format_wait(const Wait& wait, const Names& names) {
  return format_time(wait.length()) + " " + std::string(name_of(wait.state)) + ", " +
         names.goroutine(wait.who) + "\n" + format_stack(wait.stack, names);
}

std::string format_waker(const ExplainedWait& wait, const Names& names) {
  if (!wait.is_over) return "    still waiting when the trace ends\n";
  if (wait.waker.id == 0) {
    const std::string_view reason = name_of(wait.state);
    if (reason == "syscall" || !is_blocked(wait.state)) return "";
    if (reason == "network") return "    woken by the network\n";
    return reason == "sleep" ? "    woken by its timer\n"
                             : "    woken by a timer, or from outside\n";
  }
  const std::string text =
      "    woken by " + names.goroutine(wait.waker) + "\n" + format_stack(wait.waker_stack, names);
  return wait.cause.length() == 0 ? text
                                  : text + "    held up by: " + format_wait(wait.cause, names);
}

std::string format_task(const SlowTask& task, const Names& names) {
  constexpr Time millisecond = 1'000'000;
  const std::string fraction = std::to_string(1000 + (task.begin / millisecond % 1000)).substr(1);
  std::string text = "  " + format_time(task.length) + (task.is_over ? " " : " and not over: ") +
                     names.text(task.name) + " (task " + std::to_string(task.id) + ", at " +
                     std::to_string(task.begin / millisecond / 1000) + "." + fraction + "s)\n";
  std::string times;
  for (std::size_t state = 0; state < state_count; state++) {
    if (task.times[state] == 0) continue;
    times += (times.empty() ? "" : ", ") + std::string(name_of(static_cast<State>(state))) + " " +
             format_time(task.times[state]);
  }
  text +=
      "    " + (times.empty() ? "it passed between goroutines, and has no regions" : times) + "\n";
  for (const std::string& log : task.logs) text += "    log " + log + "\n";
  if (task.longest_wait.length() == 0) return text;
  return text + "    longest wait: " + format_wait(task.longest_wait, names) +
         format_waker(task.longest_wait, names);
}

}  // namespace

std::string format_summary(const Summary& summary, const Names& names, SummaryOptions options) {
  std::string text = format_overview(summary, names.trace());
  text += format_kinds("Goroutines and threads", summary.groups, Lengths::hidden, options.rows);
  text += format_kinds("Tasks", summary.tasks, Lengths::shown, options.rows);
  text += format_kinds("Regions", summary.regions, Lengths::shown, options.rows);
  text += format_latencies(summary.latencies);
  text += format_places(summary, names, options.rows);
  if (!summary.slowest.empty()) text += "\nSlowest tasks\n";
  for (const SlowTask& task : summary.slowest) text += format_task(task, names);
  return text;
}

}  // namespace heddle::tracer::view
