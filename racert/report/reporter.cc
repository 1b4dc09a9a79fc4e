#include "racert/report/reporter.h"

#include <array>
#include <utility>

#include "base/fatal.h"
#include "base/text.h"

namespace heddle::racert {
namespace {

std::size_t race_count = 0;

void append_access(base::Text& text, const AccessDescription& access, Address address) {
  const bool read = access.kind == AccessKind::read || access.kind == AccessKind::atomic_read;
  text.append(read ? "read" : "write", " at ", address, " by thread ",
              static_cast<std::uint64_t>(access.task.id), ":\n");
  std::array<Pc, 32> buffer{};
  for (const Pc pc : base::stack_table().frames(access.stack, buffer)) {
    text.append("  ", base::Hex{.value = raw(pc)}, '\n');
  }
}

}  // namespace

void start_reporting(char** /*environment*/) {}

void report_race(const Race& race) {
  race_count++;
  base::Text text;
  text.append("==================\nWARNING: DATA RACE\nCurrent ");
  append_access(text, race.current, race.bytes.begin);
  text.append("\nPrevious ");
  append_access(text, race.previous, race.bytes.begin);
  text.append("==================\n");
  base::write_all(2, text.view());
}

int finish_reporting(int status) {
  if (race_count == 0) return status;
  base::Text text;
  base::write_all(2, text.append("Found ", std::exchange(race_count, 0), " data race(s)\n").view());
  return status == 0 ? 66 : status;
}

void restart_reporting_after_fork() { race_count = 0; }

}  // namespace heddle::racert
