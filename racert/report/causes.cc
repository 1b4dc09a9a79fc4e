#include "racert/report/causes.h"

#include <algorithm>
#include <span>
#include <utility>

#include "base/hash.h"
#include "base/strings.h"
#include "racert/report/ranking.h"
#include "racert/report/repeats.h"
#include "racert/report/text_report.h"

namespace heddle::racert {
namespace {

bool is_on_flag(const Report& report) {
  return report.kind == FaultKind::data_race && is_volatile(report.current.kind) &&
         is_volatile(report.previous.kind);
}

// The same field of blocks from one place is one variable.
std::uint64_t key_of_variable(const Memory& memory, Address address) {
  return base::mix(hash_origin(memory), address - memory.description.block.begin);
}

}  // namespace

Cause Causes::add(const Report& report, TextStyle style) {
  const bool on_flag = is_on_flag(report);
  const std::uint64_t variable = on_flag ? key_of_variable(report.memory, report.bytes.begin)
                                         : key_of_variable(report.flag_memory, report.flag);
  if (const std::string_view* flag = flags_.find(variable);
      flag != nullptr && (on_flag || report.flag != Address{})) {
    return {.subject = count(*flag), .is_explained = true};
  }
  base::Text text;
  on_flag ? append_flag(text, report, style) : append_subject(text, report, style);
  const std::string_view subject = count(text.view());
  if (on_flag) {
    flags_.insert(variable, subject);
    flags_.insert(hash_of_lines(report), subject);
  }
  return {.subject = subject};
}

Cause Causes::add(const FaultReport& report, TextStyle style) {
  base::Text text;
  append_subject(text, report, style);
  return {.subject = count(text.view())};
}

void Causes::add_repeat(const Report& report) {
  if (const std::string_view* flag =
          is_on_flag(report) ? flags_.find(hash_of_lines(report)) : nullptr) {
    flags_.insert(key_of_variable(report.memory, report.bytes.begin), *flag);
  }
}

std::string_view Causes::count(std::string_view subject) {
  Entry* entry = std::ranges::find(entries_, subject, &Entry::subject);
  if (entry == entries_.end()) {
    entries_.push_back({.subject = base::keep(subject), .count = 0, .first_seen = entries_.size()});
    entry = &entries_.back();
  }
  entry->count++;
  return entry->subject;
}

void Causes::append_ranking(base::Text& text, TextStyle style) {
  std::ranges::sort(entries_, [](const Entry& left, const Entry& right) {
    return std::pair(right.count, left.first_seen) < std::pair(left.count, right.first_seen);
  });
  TextWriter out(text, style);
  write_ranking(std::span<const Entry>(entries_),
                [&](const auto&... parts) { out.write(parts...); });
}

void Causes::clear() {
  forget_flags();
  entries_.clear();
}

}  // namespace heddle::racert
