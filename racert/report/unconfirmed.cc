#include "racert/report/unconfirmed.h"

#include <algorithm>

#include "base/strings.h"
#include "racert/report/repeats.h"
#include "racert/report/text_report.h"

namespace heddle::racert {
namespace {

constexpr std::size_t most_shown_races = 3;

}  // namespace

bool UnconfirmedRaces::is_new(const Report& report) const {
  return seen_.find(hash_of_lines(report)) == nullptr &&
         (!is_with_allocation(report) || seen_.find(hash_of_hand_over(report)) == nullptr);
}

void UnconfirmedRaces::note_certain(const Report& report) {
  const std::uint64_t lines = hash_of_lines(report);
  seen_.insert(lines, true);
  entries_.resize(std::ranges::remove(entries_, lines, &Entry::lines).begin() - entries_.begin());
}

void UnconfirmedRaces::note_seen(const Report& report) {
  seen_.insert(hash_of_lines(report), true);
  seen_.insert(hash_of_hand_over(report), true);
}

void UnconfirmedRaces::add_to_note(const Report& report, TextStyle style) {
  base::Text summary;
  append_summary(summary, report, style);
  entries_.push_back({.lines = hash_of_lines(report),
                      .library = report.opaque_library,
                      .summary = base::keep(summary.view())});
}

void UnconfirmedRaces::append_note(base::Text& text, std::string_view library,
                                   TextStyle style) const {
  TextWriter out(text, style);
  const std::size_t count = std::ranges::count(entries_, library, &Entry::library);
  out.write(Ink::note, "heddle: note: ", count,
            count == 1 ? " unconfirmed race" : " unconfirmed races", " around ", Foreign{library},
            '.', Ink::plain, " It was built without -race, and may order these accesses:\n");
  std::size_t shown = 0;
  for (const Entry& entry : entries_) {
    if (entry.library == library && shown++ < most_shown_races)
      out.write("  ", entry.summary, '\n');
  }
  if (count > most_shown_races) out.write("  and ", count - most_shown_races, " more\n");
  out.write(
      "To settle them, rebuild the library with -race, annotate the hand-over with __tsan_release\n"
      "and __tsan_acquire, or see the full reports with HEDDLE_RACE=unconfirmed=report.\n");
}

void UnconfirmedRaces::append_notes(base::Text& text, TextStyle style) {
  for (const Entry& entry : entries_) {
    if (std::ranges::find(entries_, entry.library, &Entry::library) == &entry) {
      append_note(text, entry.library, style);
    }
  }
  entries_.clear();
}

void UnconfirmedRaces::clear() {
  forget_seen();
  entries_.clear();
}

}  // namespace heddle::racert
