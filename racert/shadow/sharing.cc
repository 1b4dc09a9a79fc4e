#include "racert/shadow/sharing.h"

namespace heddle::racert {
namespace {

bool is_plain_read(Record record) { return record.is_plain() && record.written() == 0; }

// A task that reads a granule again then finds its read, and the column stays shallow.
bool try_move_to_marks(HeldTile& held, unsigned granule, Record read) {
  const Slot slot = slot_of(read.stamp());
  if (has_granule(held.links().summarized, granule) &&
      (read == held.tile().whole_read ||
       read == entry_of(held.thread(), held.tile(), slot).whole_read)) {
    return true;
  }
  Record& place = marks_of(held.thread(), held.tile(), slot).latest[granule];
  if (!place.load().without(read).empty()) return false;
  place.store(read);
  return true;
}

// A stamp that stands for two which the running task knows. Early ones are known to more tasks.
Stamp after_both(const Task& task, Stamp one, Stamp other) {
  if (one == Stamp::none || slot_of(one) == slot_of(other)) return std::max(one, other);
  return task.stamp;
}

// What a record keeps from being readable, and from being atomic, for a task that does not know it.
ByteMask against_reading(Record record) { return record.modified(); }
ByteMask against_atomics(Record record) { return record.is_atomic() ? 0 : record.accessed(); }

// The widest gate that the running task can vouch for. Bytes that were written atomically are kept
// for atomics, unless `access` has another use for them.
[[gnu::flatten, gnu::noinline]] Gate widest_gate(HeldTile& held, unsigned granule, Word top,
                                                 Record access) {
  const Task& task = held.task();
  const bool has_atomics = has_granule(held.links().marks.load()->not_only_read, granule);
  ByteMask atomic = 0;
  ByteMask not_atomic = has_atomics ? access.touched() : all_bytes;
  ByteMask not_readable = 0;
  held.for_each_record(granule, top, has_atomics, [&](Record record) {
    if (record.is_atomic()) atomic |= record.modified();
    if (record.empty() || may_follow(task, record)) return;
    not_atomic |= against_atomics(record);
    not_readable |= against_reading(record);
  });
  Gate gate{.atomic = (atomic | top.gate().atomic) & ~not_atomic};
  gate.readable = all_bytes & ~gate.atomic & ~not_readable;
  held.for_each_record(granule, top, gate.atomic != 0, [&](Record record) {
    if (((against_reading(record) & gate.readable) | (against_atomics(record) & gate.atomic)) !=
        0) {
      gate.stamp = after_both(task, gate.stamp, record.stamp());
    }
  });
  return gate;
}

// Asks a task's clock about one record after another. Neighbours mostly have one stamp.
class Acquaintance {
 public:
  explicit Acquaintance(const Task& task) : task_(task) {}

  [[gnu::always_inline]] bool knows(Record record) {
    if (record.empty() || (record.is_plain() && record.has_stamp_of(last_))) return true;
    if (!may_follow(task_, record)) return false;
    last_ = record;
    return true;
  }

  [[gnu::always_inline]] bool knows(std::span<const Record> records) {
#pragma clang loop unroll(disable)
    for (const Record& record : records) {
      if (!knows(record.load())) return false;
    }
    return true;
  }

 private:
  const Task& task_;
  Record last_;
};

// Whether two granules with the same word, and no marks but reads, are sure to get the same gate.
bool have_same_writes(HeldTile& held, unsigned one, unsigned other, Word top) {
  const GranuleMask both = granule_bit(one) | granule_bit(other);
  const GranuleMask summarized = held.links().summarized & both;
  return (held.links().marks.load()->not_only_read & both) == 0 &&
         (summarized == 0 || summarized == both) &&
         std::ranges::equal(held.column(one, top), held.column(other, top));
}

}  // namespace

Word share(HeldTile& held, unsigned granule, Word top, Record access) {
  const GranuleMask bit = granule_bit(granule);
  const Record latest = top.record();
  if (!top.is_shared()) {
    if (!latest.empty() && !(is_plain_read(latest) && try_move_to_marks(held, granule, latest))) {
      held.displace(granule, top, {});
      top = top.with_column();
    }
    top = Word::shared({}).with_column_of(top);
  }
  MarkTable& table = mark_table(held.thread(), held.tile());
  // Whoever reads this without the tile's lock holds the line, which orders it.
  if ((table.marked & bit) == 0) table.marked.store(table.marked | bit, std::memory_order_relaxed);
  if (!is_plain_read(access)) table.not_only_read |= bit;
  return top;
}

Gate gate_after(HeldTile& held, unsigned granule, Word top, Record access) {
  Gate gate = top.gate();
  if (access.written() != 0) {
    gate.readable &= ~access.written();
    gate.atomic &= ~access.written();
    return gate;
  }
  // Tasks that do not know each other would otherwise keep replacing each other's stamp.
  return gate.has_room_for(access) ? gate : widest_gate(held, granule, top, access);
}

[[gnu::flatten]] bool knows_rest(HeldTile& held, unsigned granule, Word top, Record write) {
  bool knows = true;
  held.for_each_record(granule, top, true, [&](Record record) {
    knows = knows &&
            (record.empty() || may_follow(held.task(), record) || record.without(write).empty());
  });
  return knows;
}

[[gnu::flatten]] void share_line(HeldTile& held, unsigned granule, Record read) {
  unsigned last = granule;
  Word last_word = held.word(granule);
  for_each_granule(whole_lines(granule_bit(granule)), [&](unsigned neighbour) {
    Word top = held.word(neighbour);
    if (!is_plain_read(top.record()) || may_follow(held.task(), top)) return;
    top = share(held, neighbour, top, read);
    if (top.has_column() != last_word.has_column() ||
        !have_same_writes(held, last, neighbour, top)) {
      last = neighbour;
      last_word = Word::shared(widest_gate(held, neighbour, top, read)).with_column_of(top);
    }
    held.set_word(neighbour, last_word);
  });
}

[[gnu::flatten]] bool try_unshare_line(HeldTile& held, unsigned granule) {
  const GranuleMask line = whole_lines(granule_bit(granule));
  const unsigned first = std::countr_zero(line);
  Acquaintance task(held.task());
  bool knows = true;
  if ((held.links().summarized & line) != 0) {
    held.for_each_summary(
        [&](Record each) { knows = knows && (!each.is_plain() || task.knows(each)); });
  }
  for (const TaskMarks& entry : held.links().marks.load()->entries()) {
    const Marks* const marks = entry.marks;
    if (marks == nullptr) continue;
    knows = knows && task.knows(std::span(marks->latest).subspan(first, granules_per_line)) &&
            task.knows(marks->older.run(first, granules_per_line));
    if (!knows) return false;
  }
  GranuleMask shared = 0;
  for_each_granule(line, [&](unsigned each) {
    const Word top = held.word(each);
    if (!top.is_shared()) return;
    shared |= granule_bit(each);
    knows = knows && task.knows(held.column(each, top));
  });
  if (!knows) return false;
  const Word stand_in = Word::stand_in(held.task().stamp);
  for_each_granule(shared, [&](unsigned each) {
    held.set_word(each, stand_in.with_column_of(held.word(each)));
  });
  return true;
}

}  // namespace heddle::racert
