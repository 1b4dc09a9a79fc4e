#include "cli/test/command.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <utility>

#include "base/strings.h"
#include "cli/report/formats.h"
#include "cli/report/text.h"
#include "cli/test/collector.h"
#include "cli/test/random.h"
#include "cli/test/supervisor.h"

namespace heddle::cli::test {
namespace {

using report::say;

// Odd, so that no seed comes twice, and large, so that --seed 1 and --seed 2 share no runs.
constexpr std::uint64_t seed_step = 0x9e37'79b9'7f4a'7c15;

// As in Go, such as "1m30s". A bare number is in seconds.
Duration parse_duration(const std::string& option, std::string_view text) {
  struct Unit {
    std::string_view name;
    double milliseconds;
  };
  constexpr std::array<Unit, 5> units = {
      {{"ms", 1}, {"s", 1e3}, {"", 1e3}, {"m", 6e4}, {"h", 36e5}}};
  constexpr double longest = 36e5 * 24 * 365;
  double total = 0;
  std::string_view rest = text;
  do {
    const std::string_view number = base::take(rest, rest.find_first_not_of("0123456789."));
    const auto* unit =
        std::ranges::find(units, base::take(rest, rest.find_first_of("0123456789.")), &Unit::name);
    double value = 0;
    const auto [end, error] = std::from_chars(number.begin(), number.end(), value);
    if (unit != units.end()) total += value * unit->milliseconds;
    if (error != std::errc{} || end != number.end() || unit == units.end() || total > longest) {
      throw Error(option + " has the value " + report::quoted(text),
                  "Give a time of up to a year, such as 90s, 10m or 1h30m");
    }
  } while (!rest.empty());
  return Duration(static_cast<Duration::rep>(std::ceil(total)));
}

std::optional<std::uint64_t> first_seed(const Options& options) {
  if (!options.seed) return options.shuffles ? std::optional(random_number()) : std::nullopt;
  if (const auto seed = base::parse_number(*options.seed)) return seed;
  throw Error("--seed has the value " + report::quoted(*options.seed),
              "Give a whole number from 0 to 18446744073709551615");
}

void announce_run(int index, int count, const std::string& seed) {
  if (count == 1 && seed.empty()) return;
  say("heddle: run " + std::to_string(index + 1) + " of " + std::to_string(count) +
      (seed.empty() ? "" : ", --seed " + seed) + '\n');
}

// Races in a row that one flag explains share their heading.
void print_finding(const report::Finding& finding, std::string& last_heading) {
  const std::string text = format_report(finding, report::color_for(STDERR_FILENO));
  const std::string heading =
      finding.is_listed_under_flag() ? text.substr(0, text.find('\n') + 1) : "";
  say(std::exchange(last_heading, heading) == heading ? text.substr(heading.size()) : text);
}

// A run that may have missed something is no pass. Returns whether there is a point in another.
bool check_coverage(report::Run& run, const racert::journal_format::Header& header) {
  std::string problem;
  if (header.strangers > 0) {
    problem = "a program was built by another release of Heddle. Rebuild it with this one";
  } else if (header.lost_records > 0) {
    problem = "reports were lost. Free space in TMPDIR, or lower --count";
  } else if (run.processes == 0) {
    problem =
        "no process was instrumented, so nothing was checked. Compile and link the tests with "
        "heddle-cc -race or heddle-c++ -race";
  } else {
    return true;
  }
  run.problem = run.problem.empty() ? problem : run.problem + "; " + problem;
  if (run.status == 0) run.status = 1;
  return false;
}

}  // namespace

Outcome run_tests(const Options& options, const Command& command) {
  if (command.empty()) {
    throw Error("there is no command to run", "Use: heddle test [OPTION...] -- COMMAND...");
  }
  const TimeLimits limits{.run = parse_duration("--timeout", options.timeout),
                          .linger = parse_duration("--linger", options.linger)};
  const std::optional<std::uint64_t> seed = first_seed(options);
  report::Outputs outputs(options.outputs);
  std::string last_heading;
  Collector collector(Sources(options.root), [&](const report::Finding& finding) {
    if (!outputs.is_known(finding)) print_finding(finding, last_heading);
  });

  const SignalRelay signals;
  Journal journal;
  // A process cannot tell which findings are known, and those must stop no test.
  journal.header().allows_halting = !outputs.has_baseline();
  Supervisor supervisor(signals, journal, [&] { collector.add(journal.take_records()); });
  report::Results results;
  for (int index = 0; index < options.count; index++) {
    const std::string run_seed = seed ? std::to_string(*seed + (index * seed_step)) : "";
    if (seed) setenv("HEDDLE_SHUFFLE", run_seed.c_str(), 1);
    announce_run(index, options.count, run_seed);
    report::Run& run = results.runs.emplace_back(supervisor.run(command, limits));
    for (const std::string& word : command) run.command.push_back(report::printable(word));
    run.seed = run_seed;
    run.processes = journal.header().instrumented_processes.exchange(0);
    if (supervisor.interruption() != 0) break;
    if (!check_coverage(run, journal.header()) || supervisor.has_timed_out()) break;
  }
  collector.add(journal.close());
  collector.finish(results);
  const bool is_written = outputs.publish(results);
  if (supervisor.interruption() != 0) return {.signal = supervisor.interruption()};
  return {.status = results.status() == 0 && !is_written ? 1 : results.status()};
}

}  // namespace heddle::cli::test
