// Which points get a pause. A long one comes at a site that has seldom been visited, and lets the
// others get far ahead. Short ones come again and again, at a few sites and in a few threads, which
// so have a low priority. Each kind has an allowance of its own.
//
// No atomic here orders anything, and a lost update changes only the odds.
#include "runtime/shuffle/pauses.h"

#include <algorithm>
#include <array>
#include <optional>

#include "runtime/events/locks.h"
#include "runtime/events/process/faults.h"
#include "runtime/events/process/schedule.h"
#include "runtime/shuffle/chance.h"
#include "runtime/shuffle/pause.h"

extern "C" [[gnu::weak]] decltype(__heddle_offer_turn) __heddle_offer_turn;

namespace heddle::shuffle {
namespace {

// docs/finding-more.md states the bound that follows from these.
constexpr Nanoseconds grant_for_long_pauses = 400 * millisecond;
constexpr Nanoseconds grant_for_short_pauses = 100 * millisecond;
constexpr Nanoseconds grant_for_new_site = 500 * microsecond;
constexpr std::size_t site_count = 4096;

constexpr Nanoseconds short_time = 200 * microsecond;
constexpr std::uint16_t visits_to_busy_site = 1024;
constexpr unsigned slow_sites = 8;  // One in this many.
constexpr unsigned slow_threads = 4;
constexpr unsigned points_to_skip_when_spent = 512;

// Long pauses are spaced out rather than drawn one by one, since a second soon after the first
// mostly undoes it. A first visit to a site brings the next pause nearer by `first_visit`.
constexpr std::int64_t first_visit = 1024;
constexpr std::array<std::int64_t, 8> spacings{3, 3, 4, 4, 5, 6, 10, 24};

// Small ones leave the allowance for many, and large ones get past more.
constexpr std::array<Pause, 7> scales{{
    {2 * millisecond, 1 << 14, 50 * millisecond, Awaits::any_work},
    {2 * millisecond, UINT64_MAX, 100 * millisecond, Awaits::any_work},
    {4 * millisecond, UINT64_MAX, 200 * millisecond, Awaits::any_work},
    {4 * millisecond, UINT64_MAX, 200 * millisecond, Awaits::points},
    {8 * millisecond, UINT64_MAX, 200 * millisecond, Awaits::any_work},
    {16 * millisecond, UINT64_MAX, 200 * millisecond, Awaits::any_work},
    {64 * millisecond, UINT64_MAX, 200 * millisecond, Awaits::any_work},
}};

// For the seeds under which threads pause at almost every new site.
constexpr Pause pause_to_alternate{2 * millisecond, 16, 10 * millisecond, Awaits::any_work};

// No one setting suits every race, so each seed has its own.
struct Temperament {
  std::uint64_t seed;
  std::int64_t spacing;
  Pause long_pause;
  bool has_short_pauses;
  bool reverses_starts;
};

struct ThreadState {
  Random random;
  bool is_seeded = false;
  bool is_slow = false;
  bool is_counted = false;
  unsigned points_to_skip = 0;
  std::int64_t until_long_pause = 0;
};

constinit Temperament temperament{};
constinit Turns turns{};
constinit Allowance for_long_pauses;
constinit Allowance for_short_pauses;
constinit std::atomic<unsigned> other_threads = 0;
constinit std::array<std::atomic<std::uint16_t>, site_count> visits{};
constinit thread_local ThreadState self;

Temperament choose_temperament(std::uint64_t seed) {
  Random random(seed);
  Temperament chosen{.seed = random.bits(),
                     .spacing = first_visit * spacings[random.below(spacings.size())],
                     .long_pause = scales[random.below(scales.size())],
                     .has_short_pauses = random.one_in(2),
                     .reverses_starts = random.one_in(6)};
  if (chosen.reverses_starts) {
    chosen.spacing = first_visit * spacings.back();
  } else if (random.one_in(6)) {
    chosen.spacing = first_visit / 2;
    chosen.long_pause = pause_to_alternate;
  }
  return chosen;
}

std::int64_t up_to(std::int64_t bound) {
  return static_cast<std::int64_t>(self.random.below(bound));
}

void seed_thread() {
  self.random = Random(base::mix(temperament.seed, events::number_of_running_task()));
  self.is_slow = self.random.one_in(slow_threads);
  self.until_long_pause = up_to(temperament.spacing);
  self.is_seeded = true;
}

// Returns the number of earlier visits. A busy site's count is no longer written.
std::uint16_t visit(Site site) {
  std::atomic<std::uint16_t>& count = visits[site.key() % site_count];
  const std::uint16_t earlier = count;
  if (earlier < visits_to_busy_site) count = earlier + 1;
  if (earlier == 0) for_long_pauses.grant(grant_for_new_site);
  return earlier;
}

// Only a page's offset is the same wherever the program is loaded.
bool is_slow(Site site) {
  return base::mix(temperament.seed, raw(site.caller) % base::page_size) % slow_sites == 0;
}

bool is_long_pause_due(std::uint16_t earlier_visits) {
  if (earlier_visits >= visits_to_busy_site) return false;
  self.until_long_pause -= first_visit * visits_that_halve / (earlier_visits + visits_that_halve);
  if (self.until_long_pause >= 0) return false;
  self.until_long_pause = up_to(2 * temperament.spacing);
  return true;
}

// It leaves half of the allowance for later sites.
std::optional<ChosenPause> afford(Pause pause) {
  pause.longest = std::min(pause.longest, for_long_pauses.left() / 2);
  if (pause.longest < short_time) return std::nullopt;
  return ChosenPause{pause, &for_long_pauses};
}

// Most races need one thread to stand still while the others go on, so an earlier pause is usually
// left to outlast this one. The rest need the threads to alternate.
std::optional<ChosenPause> choose_long_pause() {
  Pause pause = temperament.long_pause;
  if (count_pausing_threads() > 0 && !self.random.one_in(4)) {
    return afford({.patience = up_to(short_time), .points = 0, .longest = short_time});
  }
  pause.patience = (pause.patience / 2) + up_to(pause.patience);
  if (self.random.one_in(8)) pause.points = self.random.of_any_size(8);
  return afford(pause);
}

// Each that starts is less patient than those that are waiting already.
std::optional<ChosenPause> choose_pause_to_reverse_starts() {
  constexpr unsigned most_in_order = 12;
  const unsigned later = most_in_order - std::min(count_pausing_threads(), most_in_order - 1);
  return afford({.patience = 3 * millisecond * later,
                 .points = UINT64_MAX,
                 .longest = scales.back().longest,
                 .awaits = Awaits::any_work});
}

std::optional<ChosenPause> choose_short_pause() {
  if (for_short_pauses.left() <= 0) {
    self.points_to_skip = points_to_skip_when_spent;
    return std::nullopt;
  }
  return ChosenPause{
      {.patience = up_to(short_time), .points = UINT64_MAX, .longest = up_to(short_time)},
      &for_short_pauses};
}

std::optional<ChosenPause> choose(Site site) {
  count_point();
  if (other_threads == 0) return std::nullopt;
  if (!self.is_seeded) seed_thread();
  if (is_long_pause_due(visit(site))) return choose_long_pause();
  if (!temperament.has_short_pauses) return std::nullopt;
  if (self.points_to_skip > 0) {
    self.points_to_skip--;
    return std::nullopt;
  }
  const bool is_wanted = is_slow(site) || (self.is_slow && self.random.one_in(2));
  return is_wanted ? choose_short_pause() : std::nullopt;
}

void follow(const std::optional<ChosenPause>& choice) {
  if (choice) choice->take();
}

bool is_taken_as_turn(Site site) {
  return __heddle_offer_turn != nullptr && turns == Turns::may_end &&
         __heddle_offer_turn(site, events::holds_locks());
}

void maybe_pause(Site site) {
  if (is_on() && events::is_running_program()) follow(choose(site));
}

constexpr ThreadShuffler thread_shuffler{.maybe_pause = maybe_pause,
                                         .is_in_engine = events::may_wait_for_observer};

}  // namespace

void start(const char* const* environment, Turns of_goroutines) {
  const std::optional<std::uint64_t> seed = read_seed(environment);
  if (!seed) return;
  temperament = choose_temperament(*seed);
  for_long_pauses.open(grant_for_long_pauses);
  for_short_pauses.open(grant_for_short_pauses);
  turns = of_goroutines;
  events::listen_to_atomics(pass_point);
  pauses_threads = true;
}

void pass_point(Pc caller) {
  const Site site = site_of(caller);
  if (events::is_running_program() && !is_taken_as_turn(site)) follow(choose(site));
}

std::optional<ChosenPause> choose_pause(Pc caller) {
  return events::is_running_program() ? choose(site_of(caller)) : std::nullopt;
}

bool count_new_thread() {
  other_threads++;
  return events::is_running_program();
}

void discount_unstarted_thread() { other_threads--; }

void begin_thread(Pc routine, bool is_programs) {
  self.is_counted = true;
  if (!is_programs) return;
  const std::optional<ChosenPause> choice = choose(site_of(routine));
  follow(temperament.reverses_starts ? choose_pause_to_reverse_starts() : choice);
}

void end_thread() {
  count_point();
  if (self.is_counted) other_threads--;
}

void forget_other_threads() {
  other_threads = 0;
  self.is_counted = false;
}

}  // namespace heddle::shuffle

const heddle::shuffle::ThreadShuffler* __heddle_thread_shuffler() {
  return &heddle::shuffle::thread_shuffler;
}
