// A locked tile, and those of its lines that its holder has needed so far.
#pragma once

#include <array>
#include <span>

#include "racert/shadow/marks.h"

namespace heddle::racert {

class [[nodiscard]] HeldTile {
 public:
  HeldTile(Thread& thread, Tile& tile);
  HeldTile(const HeldTile&) = delete;
  HeldTile& operator=(const HeldTile&) = delete;
  ~HeldTile();

  [[nodiscard]] Thread& thread() const { return thread_; }
  [[nodiscard]] const Task& task() const { return *thread_.task; }
  [[nodiscard]] Tile& tile() const { return tile_; }
  [[nodiscard]] TileLinks& links() const { return links_; }

  // Locks the lines of these granules. The first leaves out those that are closed.
  void hold_if_open(GranuleMask granules);
  void hold(GranuleMask granules);

  // Of a held line. It may change between two calls, but only for an access that will start again.
  [[nodiscard]] Word word(unsigned granule) { return place_of(granule).load(); }
  void set_word(unsigned granule, Word word) { place_of(granule).store(word); }

  // A look that needs no line. Only a shared word is sure to stay as it is.
  [[nodiscard]] Word glimpse(unsigned granule) const { return words_[granule].load(); }

  [[nodiscard]] std::span<Record> column(unsigned granule, Word top) const {
    return top.has_column() ? links_.columns[granule] : std::span<Record>();
  }

  // The same as try_displace(), but it makes room.
  void displace(unsigned granule, Word top, Record access);

  // Makes `write`, which may be empty, the tile's whole history.
  void reset(Record write);

  // The summaries no longer apply to these granules, whose lines are open.
  void exempt_from_summaries(GranuleMask granules);

  template <class Function>
  [[gnu::always_inline]] void for_each_summary(Function function) const {
    function(tile_.whole_write);
    function(tile_.whole_read);
    MarkTable* const table = links_.marks;
    if (table == nullptr || !table->has_whole_reads) return;
    for (const TaskMarks& entry : table->entries()) function(entry.whole_read);
  }

  // Visits the history of a granule of a held line, in which some records are empty or needless.
  // Without `with_reads` it may leave out reads, of which there can be thousands.
  template <class Function>
  [[gnu::always_inline]] void for_each_record(unsigned granule, Word top, bool with_reads,
                                              Function function) const {
    const Record latest = top.record();
    if (!latest.empty()) function(latest);
    const auto visit = [&](Record older) __attribute__((always_inline)) {
      if (older.empty()) return;
      [[clang::always_inline]] function(latest.empty() ? older : older.without(latest));
    };
    for (const Record older : column(granule, top)) visit(older);
    if (has_granule(links_.summarized, granule)) {
      // Opening the line has copied a birth or a free into the words.
      const auto visit_plain = [&](Record each) {
        if (each.is_plain()) visit(each);
      };
      with_reads ? for_each_summary(visit_plain) : visit_plain(tile_.whole_write);
    }
    MarkTable* const table = links_.marks;
    if (table == nullptr ||
        !has_granule(with_reads ? table->marked.load() : table->not_only_read, granule)) {
      return;
    }
    for (const TaskMarks& entry : table->entries()) {
      const Marks* const marks = entry.marks;
      if (marks == nullptr) continue;
      const Record mark = marks->latest[granule].load();
      visit(mark);
      for (const Record& older : marks->older[granule]) {
        visit(older.load().without(mark));
      }
    }
  }

 private:
  [[nodiscard]] Word& place_of(unsigned granule) {
    HEDDLE_DEBUG_CHECK(has_granule(held_, granule));
    return granule % granules_per_line == 0 ? firsts_[granule / granules_per_line]
                                            : words_[granule];
  }

  void open(GranuleMask lines);
  void clear_summaries();

  Thread& thread_;
  Tile& tile_;
  TileLinks& links_;
  Word* words_;
  GranuleMask held_ = 0;
  std::array<Word, granules_per_tile / granules_per_line> firsts_;
};

}  // namespace heddle::racert
