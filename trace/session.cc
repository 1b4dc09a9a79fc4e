// The collector merges the threads' records by time, a little behind the present, so that it need
// not wait for a thread that has lost its CPU in the middle of one. A record that comes later still
// is given the time that the collector has reached. Nothing else can have depended on it, since an
// event is published before others can act on it.
//
// `session` is null or is the one trace. It is set and cleared under `working`, so of two threads
// that begin at once, one is refused, and from then on only the other touches it. Beginning turns
// recording on, makes every thread pass a fence, and then surveys the tasks, so each change of
// state is seen by the survey, is recorded, or both. Recording is turned off by the collector, or
// by a thread that finds no room. That thread notes the time, and the trace ends before it, so that
// it has no gap.
//
// fork takes `working` and base::Naming, and the collector holds one of them whenever it uses the
// arena. It never waits for base::Naming while it holds `working`.
#include "trace/session.h"

#include <algorithm>

#include "base/lock.h"
#include "base/namer.h"
#include "base/process_barrier.h"
#include "trace/encode/interpreter.h"

namespace heddle::tracer {
namespace {

using base::Progress;

constexpr Nanoseconds collection_interval = 20 * millisecond;
constexpr Nanoseconds lag = 100 * millisecond;
constexpr Nanoseconds brief_wait = 10'000;

// Batches are delivered when they have grown this large or this old.
constexpr std::size_t delivery_size = 512 << 10;
constexpr Nanoseconds delivery_interval = 250 * millisecond;

constinit HeapGauge read_heap_size = nullptr;

class Session {
 public:
  Session() : timeline_(writer_), interpreter_(timeline_, stacks_, writer_) {}
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  ~Session() {
    find_new_buffers();
    for (Cursor* cursor : cursors_) base::destroy(cursor);
    cursors_.release();
    queue_.release();
    marks_.release();
    unmap_spare_chunks();
  }

  void begin() {
    recording.overflowed = 0;
    recording.began = read_ticks();
    recording.session++;
    recording.epoch++;
    is_on = true;
    base::process_barrier();
    interpreter_.survey();
    const Scheduler* goroutines = scheduler;
    const Moment surveyed = Moment::current();
    reached_ = surveyed;
    origin_ = last_delivery_ = surveyed.time;
    merge_until(surveyed.ticks);
    timeline_.begin(goroutines != nullptr ? goroutines->count_processors() : 0);
    if (const auto bytes = read_heap_size()) timeline_.set_heap_size(*bytes);
  }

  void end() {
    is_on = false;
    if (end_ != UINT64_MAX) return;
    marks_.push_back({Moment::current(), read_heap_size()});
    const Ticks overflowed = recording.overflowed;
    is_cut_short_ = overflowed != 0 && overflowed <= marks_.back().moment.ticks;
    end_ = is_cut_short_ ? overflowed - 1 : marks_.back().moment.ticks;
  }

  Progress collect(base::Text& output) {
    if (recording.overflowed != 0) end();
    const Moment present = Moment::current();
    const bool has_ended = end_ != UINT64_MAX;
    if (!has_ended) marks_.push_back({present, read_heap_size()});
    Progress progress = Progress::caught_up;
    while (progress == Progress::caught_up && !marks_.empty() &&
           (has_ended || present.time - marks_[0].moment.time >= lag)) {
      progress = advance_to(marks_[0]);
    }
    if (progress != Progress::caught_up || present.time - last_delivery_ >= delivery_interval) {
      writer_.flush(output);
      last_delivery_ = present.time;
    }
    return progress;
  }

  void write_tables(base::Text& output) {
    base::Namer namer;
    stacks_.write(writer_, namer);
    writer_.write_last_event();
    writer_.flush(output);
  }

 private:
  // What was noted at one call of collect().
  struct Mark {
    Moment moment;
    std::optional<std::uint64_t> heap_size;
  };

  struct Queued {
    Ticks ticks;
    Cursor* cursor;

    bool operator<(const Queued& other) const { return ticks > other.ticks; }
  };

  Progress advance_to(Mark mark) {
    if (mark.moment.ticks > reached_.ticks && mark.moment.time > reached_.time) {
      tick_length_ = static_cast<double>(mark.moment.time - reached_.time) /
                     static_cast<double>(mark.moment.ticks - reached_.ticks);
    }
    const Ticks bound = std::min(mark.moment.ticks, end_);
    if (!merge_until(bound)) return Progress::behind;
    set_time(bound);
    if (mark.heap_size && bound == mark.moment.ticks) timeline_.set_heap_size(*mark.heap_size);
    reached_ = mark.moment;
    marks_.erase(marks_.begin());
    if (bound != end_) return Progress::caught_up;
    timeline_.finish(is_cut_short_ ? overflow_cause : "");
    return is_cut_short_ ? Progress::cut_short : Progress::complete;
  }

  // False if it stopped because there is enough to deliver.
  bool merge_until(Ticks bound) {
    find_new_buffers();
    queue_.clear();
    for (Cursor* cursor : cursors_) enqueue(*cursor, bound);
    const auto brief = static_cast<Ticks>(tick_length_ > 0 ? brief_wait / tick_length_ : 0);
    while (!queue_.empty()) {
      std::pop_heap(queue_.begin(), queue_.end());
      Cursor& cursor = *queue_.pop_back().cursor;
      const Ticks others = queue_.empty() ? bound : queue_[0].ticks;
      for (const Record* next = cursor.peek(); next != nullptr && next->ticks <= others;
           next = cursor.peek()) {
        if (writer_.pending_bytes() >= delivery_size) return false;
        set_time(next->ticks);
        interpreter_.apply_next(cursor, brief);
      }
      enqueue(cursor, bound);
    }
    return true;
  }

  void enqueue(Cursor& cursor, Ticks bound) {
    const Record* next = cursor.peek();
    if (next == nullptr || next->ticks > bound) return;
    queue_.push_back({next->ticks, &cursor});
    std::push_heap(queue_.begin(), queue_.end());
  }

  void set_time(Ticks ticks) {
    const auto since = static_cast<double>(static_cast<std::int64_t>(ticks - reached_.ticks));
    writer_.set_time(reached_.time - origin_ + static_cast<Nanoseconds>(since * tick_length_));
  }

  void find_new_buffers() {
    Buffer* const first = first_buffer();
    for (Buffer* each = first; each != newest_buffer_; each = each->next) {
      cursors_.push_back(base::create<Cursor>(*each, stacks_));
    }
    newest_buffer_ = first;
  }

  Writer writer_;
  Stacks stacks_;
  Timeline timeline_;
  Interpreter interpreter_;

  const Buffer* newest_buffer_ = nullptr;
  base::Vector<Cursor*> cursors_;
  base::Vector<Queued> queue_;  // A heap, with the earliest first.
  base::Vector<Mark> marks_;    // That have yet to be reached.
  Moment reached_;
  double tick_length_ = 0;  // In nanoseconds, from `reached_` to the next mark.
  Nanoseconds origin_ = 0;
  Nanoseconds last_delivery_ = 0;
  Ticks end_ = UINT64_MAX;
  bool is_cut_short_ = false;
};

constinit base::Lock<base::LockRank::trace_session> working;
constinit Session* session = nullptr;

const char* begin_session() {
  base::prepare_process_barrier();
  const base::Hold hold(working);
  if (session != nullptr) return already_tracing;
  session = base::create<Session>();
  session->begin();
  return nullptr;
}

void end_session() {
  const base::Hold hold(working);
  session->end();
}

void abandon_session() {
  const base::Hold hold(working);
  is_on = false;
  base::destroy(std::exchange(session, nullptr));
}

Progress collect(base::Text& output) {
  working.lock();
  const Progress progress = session->collect(output);
  working.unlock();
  if (base::is_over(progress)) {
    session->write_tables(output);
    abandon_session();
  }
  return progress;
}

}  // namespace

constinit const base::StreamSource trace_stream{.begin = begin_session,
                                                .end = end_session,
                                                .collect = collect,
                                                .abandon = abandon_session,
                                                .interval = collection_interval};

void set_heap_gauge(HeapGauge gauge) { read_heap_size = gauge; }

void stop_collecting_for_fork() { working.lock(); }
void resume_collecting_after_fork() { working.unlock(); }

void forget_session() {
  is_on = false;
  has_started_threads = false;
  session = nullptr;
  scheduler = nullptr;
  forget_buffers();
}

}  // namespace heddle::tracer
