// Adding an access to a run of granules in the common cases, a line at a time and without the
// tile's lock. These return the granules that they have left for History. They need an Entry.
#pragma once

#include "racert/shadow/covered.h"
#include "racert/shadow/pieces.h"

namespace heddle::racert {

// Calls `function` with the piece's words in each line, and the granule of the first.
template <class Function>
[[gnu::always_inline]] inline GranuleMask left_by_lines(const Piece& piece, Function function) {
  GranuleMask left = 0;
  const std::span<Word> words = piece.words();
  // Each exchange would otherwise wait for its line in turn.
  for (const Word* line = line_of(words.front()); line <= &words.back();
       line += granules_per_line) {
    base::prefetch_for_write(line);
  }
  const Word* const end = words.data() + words.size();
  for (Word* first = words.data(); first < end;) {
    const Word* const line_end = std::min<const Word*>(end, line_of(*first) + granules_per_line);
    const std::span<Word> run(first, line_end - first);
    const unsigned granule = granule_of(address_of(first));
    [[clang::always_inline]] left |= function(run, granule);
    first += run.size();
  }
  return left;
}

// `write` is to every byte of each granule that the piece touches.
[[gnu::always_inline]] inline GranuleMask try_overwrite(const Task& task, const Piece& piece,
                                                        Record write) {
  return left_by_lines(piece, [&](std::span<Word> run, unsigned first) -> GranuleMask {
    HeldLine line(line_of(run.front()));
    if (!line) return granule_run(first, run.size());
    // Neighbours mostly have one stamp.
    Stamp known = task.stamp;
    const auto is_known = [&](Word top) {
      return top.leads() && (top.stamp() == known || task.clock.knows(known = top.stamp()));
    };
    if (!is_known(line.get(run.front()))) return granule_run(first, run.size());
#pragma clang loop unroll(disable)
    for (const Word& word : run.subspan(1)) {
      if (!is_known(word.load())) return granule_run(first, run.size());
    }
    line.fill(run, Word(write));
    return 0;
  });
}

// Makes `word` all that the granules remember.
[[gnu::always_inline]] inline GranuleMask try_renew(const Piece& piece, Word word) {
  const TileLinks& links = piece.links();
  return left_by_lines(piece, [&](std::span<Word> run, unsigned first) -> GranuleMask {
    const GranuleMask granules = granule_run(first, run.size());
    HeldLine line(line_of(run.front()));
    if (!line || ((links.summarized | marked_in(links)) & granules) != 0) return granules;
    line.fill(run, word);
    return 0;
  });
}

// The same for a block that has been freed or is new. Nobody else has a reason to change its words,
// so only the first word of a line needs an exchange.
[[gnu::always_inline]] inline bool try_renew_unused(const Piece& piece, Word word) {
  const TileLinks& links = piece.links();
  if (((links.summarized | marked_in(links)) & piece.granules()) != 0) return false;
  return 0 == left_by_lines(piece, [&](std::span<Word> run, unsigned /*first*/) -> GranuleMask {
           const Word top = run.front().load();
           if (top.is_closed() || top == Word::locked()) return 1;
           if (run.data() == line_of(run.front())) {
             if (!run.front().try_replace(top, word)) return 1;
             run = run.subspan(1);
           }
           fill_cells(run, word);
           return 0;
         });
}

// The same as try_displace() for each of `count` granules, whose words are all `top`.
[[gnu::always_inline]] inline bool try_displace_alike(Columns columns, unsigned first,
                                                      unsigned count, Word top, Record access) {
  if (columns.depth() == 1 && !needs_column(top)) {
    fill_cells(columns.run(first, count), top.fields().without(access));
    return true;
  }
#pragma clang loop unroll(disable)
  for (unsigned granule = first; granule < first + count; granule++) {
    if (!try_displace(columns, granule, top, access)) return false;
  }
  return true;
}

// Adds `access` to each of `run`, which lies in one line. Neighbours mostly have the same word.
template <Kind Known>
[[gnu::always_inline]] inline GranuleMask try_add_to_run(Thread& thread, const TileLinks& links,
                                                         std::span<Word> run, unsigned granule,
                                                         Record access) {
  if (run.front().load().is_shared()) return granule_run(granule, run.size());
  HeldLine line(line_of(run.front()));
  if (!line) return granule_run(granule, run.size());
  GranuleMask left = 0;
  do {
    const Word top = line.get(run.front());
    unsigned count = 1;
#pragma clang loop unroll(disable)
    while (count < run.size() && run[count].load() == top) count++;
    Word next;
    const Succession succession = succeed(thread, top, access.as<Known>(), next);
    if (succession == Succession::replaces ||
        (succession == Succession::displaces &&
         try_displace_alike(links.columns.load(), granule, count, top, access))) {
      line.fill(run.first(count), next);
    } else {
      left |= granule_run(granule, count);
    }
    granule += count;
    run = run.subspan(count);
  } while (!run.empty());
  return left;
}

// `access` is to every byte of each granule of the piece. In an array, line after line is all one
// word.
template <Kind Known>
[[gnu::always_inline]] inline GranuleMask try_add_to_words(Thread& thread, const Piece& piece,
                                                           Record access) {
  const TileLinks& links = piece.links();
  Word top;
  Word next;
  Succession succession = Succession::barred;
  return left_by_lines(piece, [&](std::span<Word> run, unsigned granule) -> GranuleMask {
    if (run.size() == granules_per_line) {
      if (const Word first = run.front().load(); first != top) {
        top = first;
        succession = succeed(thread, top, access.as<Known>(), next);
      }
      const auto keep_rest = [&] {
        return succession == Succession::replaces ||
               try_displace_alike(links.columns.load(), granule, granules_per_line, top, access);
      };
      if (succession != Succession::barred && try_replace_line(run.data(), top, next, keep_rest)) {
        return 0;
      }
    }
    return try_add_to_run<Known>(thread, links, run, granule, access);
  });
}

// The same as try_add_to_marks() for each granule, with one fence for all, if their words are all
// `top`. If it fails, they must start again in History, since their marks may already cover the
// read.
inline bool try_add_reads_to_marks(Thread& thread, const Piece& piece, Word top, Record read) {
  const std::span<Word> words = piece.words();
  Marks* const own = find_own_marks(thread, piece.range().begin);
  if (own == nullptr) return false;
  const std::span<Record> marks = std::span(own->latest).subspan(piece.first(), words.size());
  if (cover_whole_granules<false>(marks)) return true;
  if (!admits(*thread.task, top, read)) return false;
  const Record first = marks.front().load();
  if ((first.empty() || first.has_shape_of(read)) && differences(marks, first.bits()) == 0) {
    for (Record& mark : marks) mark = read;
  } else {
    for (unsigned granule = piece.first(); granule <= piece.last(); granule++) {
      if (!try_put_mark(thread, *own, granule, read.as<Kind::read>())) return false;
    }
  }
  std::atomic_thread_fence(std::memory_order_seq_cst);
  for (const Word* line = line_of(words.front()); line <= &words.back();
       line += granules_per_line) {
    if (line->load() == Word::locked()) return false;
  }
  return differences(words, top.bits()) == 0;
}

}  // namespace heddle::racert
