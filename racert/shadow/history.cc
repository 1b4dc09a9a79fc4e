#include "racert/shadow/history.h"

#include <algorithm>

#include "racert/shadow/disputes.h"
#include "racert/shadow/races.h"
#include "racert/shadow/sharing.h"

namespace heddle::racert {

[[gnu::always_inline]] inline ByteMask History::report_race(unsigned granule, Record access,
                                                            Record earlier) {
  const ByteMask bytes = access.conflicts_with(earlier);
  if (bytes == 0 || may_follow(held_.task(), earlier)) [[likely]] {
    return 0;
  }
  return note_race(held_.thread(), address_in(held_.tile(), granule), access, earlier) ? bytes : 0;
}

[[gnu::flatten]] ByteMask History::report_races(unsigned granule, Word top, Record access) {
  ByteMask raced = 0;
  const auto check = [&](Record earlier) { raced |= report_race(granule, access, earlier); };
  held_.for_each_record(granule, top, access.modified() != 0, check);
  if (top.is_disputed()) dispute_of(top).for_each_unknown(held_.task(), check);
  return raced;
}

[[gnu::flatten]] void History::report_races_in_closed_lines(GranuleMask granules, Record access) {
  granules &= ~held_.tile().open;
  if (granules == 0) return;
  const auto check = [&](Record summary) {
    report_race(std::countr_zero(granules), access, summary);
  };
  access.modified() != 0 ? held_.for_each_summary(check) : check(held_.tile().whole_write);
}

void History::check(unsigned granule, Record access) {
  held_.hold(granule_bit(granule));
  report_races(granule, held_.word(granule), access);
}

void History::add(unsigned granule, Record access, bool is_summarized) {
  held_.hold(granule_bit(granule));
  Word top = held_.word(granule);
  check_granule(held_.links(), granule, top);
  if (top.is_shared() && access.written() != 0 && try_unshare_line(held_, granule)) {
    top = held_.word(granule);
  }
  if (try_succeed(granule, top, access)) return;
  const bool was_shared = top.is_shared();
  if (!admits(held_.task(), top, access)) {
    const ByteMask raced = report_races(granule, top, access);
    if (top.is_disputed() || (raced != 0 && try_begin_dispute(granule, top, raced))) {
      return dispute_of(held_.word(granule)).add(held_.thread(), access, raced);
    }
    if (access.written() != 0 && try_lead(granule, top, access)) return;
  }
  top = share(held_, granule, top, access);
  if (!is_summarized) add_mark(held_.thread(), held_.tile(), granule, access);
  held_.set_word(granule,
                 Word::shared(gate_after(held_, granule, top, access)).with_column_of(top));
  if (!was_shared && access.is_plain() && access.written() == 0) {
    share_line(held_, granule, access);
  }
}

bool History::try_succeed(unsigned granule, Word top, Record access) {
  Word next;
  const Succession succession = succeed(held_.thread(), top, access, next);
  if (succession == Succession::barred) return false;
  if (succession == Succession::displaces) held_.displace(granule, top, access);
  held_.set_word(granule, next);
  return true;
}

// Drops what `write` makes needless, all of which happens before it or has been reported. The write
// then becomes the word, if it follows all that is left.
bool History::try_lead(unsigned granule, Word top, Record write) {
  for (Record& older : held_.column(granule, top)) older = older.without(write);
  if (MarkTable* const table = held_.links().marks) trim_marks(*table, granule_bit(granule), write);
  if (!knows_rest(held_, granule, top, write)) return false;
  Word next = Word(write).with_column_of(top);
  if (outlasts(top.record(), write)) {
    held_.displace(granule, top, write);
    next = next.with_column();
  }
  held_.set_word(granule, next);
  return true;
}

bool History::try_begin_dispute(unsigned granule, Word top, ByteMask raced_bytes) {
  const std::optional<Word> word = open_dispute(address_in(held_.tile(), granule), raced_bytes);
  if (!word) return false;
  held_.for_each_record(granule, top, true, [&](Record each) { dispute_of(*word).keep(each); });
  if (MarkTable* const table = held_.links().marks) clear_marks(*table, granule_bit(granule));
  held_.exempt_from_summaries(granule_bit(granule));
  held_.set_word(granule, *word);
  return true;
}

void History::add_write(GranuleMask granules, Record write) {
  const bool is_whole_tile = granules == all_granules;
  is_whole_tile ? held_.hold_if_open(granules) : held_.hold(granules);
  report_races_in_closed_lines(granules, write);
  // One report is enough for a run of granules that have nothing but the same word.
  const GranuleMask marked = marked_in(held_.links());
  Word followed;
  Word reported;
  for_each_granule(granules & held_.tile().open, [&](unsigned granule) {
    const Word top = held_.word(granule);
    if (top == followed) return;
    if (may_follow(held_.task(), top)) {
      followed = top;
      return;
    }
    const bool is_alone = !top.has_column() && !has_granule(marked, granule);
    if (!is_alone || std::exchange(reported, top) != top) report_races(granule, top, write);
  });
  if (is_whole_tile) return held_.reset(write);
  if (MarkTable* const table = held_.links().marks) clear_marks(*table, granules);
  for_each_granule(granules, [&](unsigned granule) { held_.set_word(granule, Word(write)); });
}

// An array that one place has filled is then as cheap to read as one that was filled as a range.
void History::fold_if_alike() {
  const Word first = held_.glimpse(0);
  if (!may_fold(first, held_.glimpse(granules_per_tile - 1)) || !may_follow(held_.task(), first)) {
    return;
  }
  held_.hold_if_open(all_granules);
  for (unsigned granule = 0; granule < granules_per_tile; granule++) {
    if (held_.word(granule) != first) return;
  }
  held_.reset(first.record());
}

void History::add_whole_read(Record read, GranuleMask left) {
  const Task& task = held_.task();
  Tile& tile = held_.tile();
  TileLinks& links = held_.links();
  if ((tile.open & left) == all_granules) fold_if_alike();
  report_races_in_closed_lines(all_granules, read);
  if (may_follow(task, tile.whole_write) && may_follow(task, tile.whole_read)) {
    tile.whole_read.store(read);
  } else {
    entry_of(held_.thread(), tile, task.slot).whole_read.store(read);
    links.marks.load()->has_whole_reads = true;
  }
  if (links.summarized == 0) links.summarized = all_granules;
  const GranuleMask summarized = links.summarized;
  Word admitting;
  for_each_granule(tile.open & left, [&](unsigned granule) {
    const bool is_summarized = has_granule(summarized, granule);
    const Word top = held_.glimpse(granule);
    if (is_summarized && (top == admitting || admits(task, top, read))) {
      admitting = top;
    } else {
      add(granule, read, is_summarized);
    }
  });
}

void History::renew(GranuleMask granules, Record birth) {
  if (granules == all_granules) return held_.reset(birth);
  held_.hold(granules);
  held_.exempt_from_summaries(granules);
  if (MarkTable* const table = held_.links().marks) clear_marks(*table, granules);
  const Word word = Word::at_birth(birth);
  for_each_granule(granules, [&](unsigned granule) { held_.set_word(granule, word); });
}

}  // namespace heddle::racert
