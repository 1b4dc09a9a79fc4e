// Go's text forms, which pprof reads too. Values are already scaled, so the headers give a rate
// that asks for no more scaling.
#include "base/namer.h"
#include "base/unicode.h"
#include "pprof/output/output.h"
#include "pprof/samplers/goroutines.h"
#include "pprof/samplers/kinds.h"

namespace heddle::profiler {
namespace {

using Numbers = std::array<std::int64_t, 4>;

// Calls `visit` for each function of the frame, or once with the module in place of a name.
template <class Visit>
void for_each_function(const base::NamedFrame& frame, Visit visit) {
  const auto describe = [&](std::string_view name, std::string_view file, std::uint32_t line) {
    base::Text shown;
    base::Text place;
    base::append_printable(shown, name);
    base::append_printable(place, file);
    visit(shown.view(), place.append(':', line).view());
  };
  for (const base::Symbol& each : frame.symbols)
    describe(base::display_name(each), each.file, each.line);
  if (frame.symbols.empty()) describe("?", frame.module != nullptr ? frame.module->path : "", 0);
}

void append_values(Kind kind, const Numbers& values, base::Text& out) {
  if (is_about_memory(kind)) {
    out.append(values[2], ": ", values[3], " [", values[0], ": ", values[1], ']');
  } else if (kind == Kind::block || kind == Kind::mutex) {
    out.append(values[1], ' ', values[0]);
  } else {
    out.append(values[0]);
  }
}

void append_header(const Snapshot& snapshot, base::Text& out) {
  Record sum;
  for (const Record& record : snapshot.records) {
    for (std::size_t i = 0; i < sum.values.size(); i++) sum.values[i] += record.values[i];
  }
  Numbers total;
  round_values(snapshot.kind, sum, total);
  if (is_about_memory(snapshot.kind)) {
    append_values(snapshot.kind, total, out.append("heap profile: "));
    out.append(" @ heap/2\n");
  } else if (snapshot.kind == Kind::block) {
    out.append("--- contention:\ncycles/second=", second, '\n');
  } else if (snapshot.kind == Kind::mutex) {
    out.append("--- mutex:\ncycles/second=", second, "\nsampling period=1\n");
  } else {
    out.append(traits_of(snapshot.kind).name, " profile: total ", total[0], '\n');
  }
}

void append_labels(LabelSet set, base::Text& out) {
  std::array<Label, most_labels> buffer;
  std::string_view separator = "# labels: {\"";
  for (const Label& label : labels_in(set, buffer)) {
    base::append_printable(out.append(std::exchange(separator, "\", \"")), label.key);
    base::append_printable(out.append("\":\""), label.value);
  }
  if (set != LabelSet::empty) out.append("\"}\n");
}

void append_record(base::Namer& namer, Kind kind, const Record& record, base::Text& out) {
  Numbers values;
  if (round_values(kind, record, values).empty()) return;
  const std::span frames = namer.frames_of(record.stack, innermost_frame_of(kind));
  append_values(kind, values, out);
  out.append(" @");
  for (const base::NamedFrame& frame : frames)
    out.append(' ', base::Hex{raw(frame.instruction) + 1});
  append_labels(record.labels, out.append('\n'));
  for (const base::NamedFrame& frame : frames) {
    for_each_function(frame, [&](std::string_view name, std::string_view place) {
      out.append("#\t", base::Hex{raw(frame.instruction)}, '\t', name, '\t', place, '\n');
    });
  }
  out.append('\n');
}

void append_task(base::Namer& namer, const TaskStack& task, base::Text& out) {
  out.append(task.is_thread ? "thread " : "goroutine ", task.id, " [", task.state, "]:\n");
  for (const base::NamedFrame& frame : namer.frames_of(task.stack)) {
    for_each_function(frame, [&](std::string_view name, std::string_view place) {
      out.append(name, "\n\t", place, '\n');
    });
  }
  if (task.created_at != Pc{}) {
    base::NamedFrame creator = namer.frame_at(task.created_at);
    if (!creator.symbols.empty()) creator.symbols = creator.symbols.last(1);
    for_each_function(creator, [&](std::string_view name, std::string_view place) {
      out.append("created by ", name, "\n\t", place, '\n');
    });
  }
  out.append('\n');
}

void write_tasks(base::Text& out) {
  base::Namer namer;
  base::Vector<TaskStack> tasks = take_task_stacks();
  for (const TaskStack& task : tasks) append_task(namer, task, out);
  tasks.release();
}

}  // namespace

void write_text(const Snapshot& snapshot, base::Text& out) {
  base::Namer namer;
  append_header(snapshot, out);
  base::Vector<Record> sorted;
  for (const Record& record : snapshot.records) sorted.push_back(record);
  const std::size_t last = traits_of(snapshot.kind).sample_types.size() - 1;
  std::ranges::sort(sorted, {}, [last](const Record& record) { return -record.values[last]; });
  for (const Record& record : sorted) append_record(namer, snapshot.kind, record, out);
  sorted.release();
}

void write_profile(Kind kind, int debug, base::Text& out) {
  if (kind == Kind::goroutine && debug >= 2) {
    write_tasks(out);
    return;
  }
  Snapshot snapshot;
  take_profile(kind, snapshot);
  debug == 0 ? write_proto(snapshot, out) : write_text(snapshot, out);
}

}  // namespace heddle::profiler
