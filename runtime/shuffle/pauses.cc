// Which points get a pause. A long one comes at a site that has seldom been visited, and lets the
// others get far ahead. Short ones come again and again, at a few sites and in a few threads, which
// so have a low priority. Each kind has an allowance of its own.
//
// No atomic here orders anything, and a lost update changes only the odds.
#include "runtime/shuffle/pauses.h"

#include <algorithm>
#include <array>
#include <optional>

#include "racert/faults/faults.h"
#include "racert/faults/running_task.h"
#include "racert/hooks/atomic_hook.h"
#include "runtime/libc/allocator.h"
#include "runtime/libc/locks.h"
#include "runtime/shuffle/chance.h"
#include "runtime/shuffle/pause.h"

extern "C" [[gnu::weak]] decltype(__heddle_offer_turn) __heddle_offer_turn;

namespace heddle::shuffle {
namespace {

// docs/finding-more.md states the bound that follows from these.
constexpr Nanoseconds grant_for_long_pauses = 400 * millisecond;
constexpr Nanoseconds grant_for_short_pauses = 50 * millisecond;
constexpr Nanoseconds grant_for_new_site = 500 * microsecond;
constexpr Nanoseconds longest_pause = 200 * millisecond;
constexpr std::size_t site_count = 4096;

constexpr Nanoseconds least_patience = 50 * microsecond;
constexpr std::uint16_t visits_to_busy_site = 1024;
constexpr unsigned slow_sites = 8;  // One in this many.
constexpr unsigned slow_threads = 4;
constexpr unsigned points_to_skip_when_spent = 512;

// No one setting suits every race, so each seed has its own.
struct Temperament {
  std::uint64_t seed;
  unsigned rarity;           // Of long pauses.
  unsigned patience_digits;  // Of the multiple of least_patience.
  unsigned point_digits;
  bool awaits_computing;
  bool awaits_timeouts;
  bool has_short_pauses;
};

struct ThreadState {
  Random random;
  bool is_seeded = false;
  bool is_slow = false;
  bool is_counted = false;
  unsigned points_to_skip = 0;
};

constinit Temperament temperament{};
constinit Allowance for_long_pauses;
constinit Allowance for_short_pauses;
constinit std::atomic<unsigned> other_threads = 0;
constinit std::array<std::atomic<std::uint16_t>, site_count> visits{};
constinit thread_local ThreadState self;

Temperament choose_temperament(std::uint64_t seed) {
  Random random(seed);
  return {.seed = random.bits(),
          .rarity = 2U << random.below(4),
          .patience_digits = 4 + (2 * static_cast<unsigned>(random.below(5))),
          .point_digits = 8U << random.below(3),
          .awaits_computing = random.one_in(3),
          .awaits_timeouts = random.one_in(2),
          .has_short_pauses = random.one_in(2)};
}

void seed_thread() {
  const auto task = static_cast<std::uint64_t>(racert::id_of(racert::current_task()));
  self.random = Random(base::mix(temperament.seed, task));
  self.is_slow = self.random.one_in(slow_threads);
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

struct Choice {
  Pause pause;
  Allowance* allowance;
};

// It leaves half of the allowance for later sites.
std::optional<Choice> choose_long_pause() {
  const Nanoseconds longest = std::min(for_long_pauses.left() / 2, longest_pause);
  if (longest < least_patience) return std::nullopt;
  Random& random = self.random;
  const auto multiple = static_cast<Nanoseconds>(random.of_any_size(temperament.patience_digits));
  return Choice{{.patience = least_patience * (2 + multiple),
                 .points = random.of_any_size(temperament.point_digits),
                 .longest = longest,
                 .awaits_computing = temperament.awaits_computing && random.one_in(2),
                 .awaits_timeout = temperament.awaits_timeouts && random.one_in(2)},
                &for_long_pauses};
}

std::optional<Choice> choose_short_pause() {
  if (for_short_pauses.left() <= 0) {
    self.points_to_skip = points_to_skip_when_spent;
    return std::nullopt;
  }
  return Choice{{.longest = 0}, &for_short_pauses};
}

std::optional<Choice> choose(Site site, unsigned rarity) {
  count_point();
  if (other_threads == 0) return std::nullopt;
  if (!self.is_seeded) seed_thread();
  const std::uint16_t earlier_visits = visit(site);
  if (earlier_visits < visits_to_busy_site && self.random.favours_visit(earlier_visits, rarity)) {
    return choose_long_pause();
  }
  if (!temperament.has_short_pauses) return std::nullopt;
  if (self.points_to_skip > 0) {
    self.points_to_skip--;
    return std::nullopt;
  }
  const bool is_wanted = (self.is_slow || is_slow(site)) && self.random.one_in(2);
  return is_wanted ? choose_short_pause() : std::nullopt;
}

void maybe_pause(Site site, unsigned rarity) {
  if (const std::optional<Choice> choice = choose(site, rarity)) {
    take(choice->pause, *choice->allowance);
  }
}

// A turn must not end inside the program's own malloc: the next may need a new thread, and so that.
bool is_taken_as_turn(Site site) {
  return __heddle_offer_turn != nullptr && !runtime::real::malloc.is_replaced_by_program() &&
         __heddle_offer_turn(site, racert::holds_locks());
}

constexpr ThreadShuffler thread_shuffler{.maybe_pause =
                                             [](Site site) {
                                               if (is_on() && racert::is_running_program())
                                                 maybe_pause(site, temperament.rarity);
                                             },
                                         .is_in_engine = racert::may_wait_for_engine};

}  // namespace

void start(const char* const* environment) {
  const std::optional<std::uint64_t> seed = read_seed(environment);
  if (!seed) return;
  temperament = choose_temperament(*seed);
  for_long_pauses.open(grant_for_long_pauses);
  for_short_pauses.open(grant_for_short_pauses);
  racert::before_atomic_operation = pass_point;
  pauses_threads = true;
}

void pass_point(Pc caller) {
  const Site site = site_of(caller);
  if (racert::is_running_program() && !is_taken_as_turn(site))
    maybe_pause(site, temperament.rarity);
}

int pause_after_waking(Pc caller, void* mutex) {
  if (!racert::is_running_program()) return 0;
  const std::optional<Choice> choice = choose(site_of(caller), temperament.rarity);
  auto* const posix_mutex = static_cast<pthread_mutex_t*>(mutex);
  if (!choice || runtime::real::pthread_mutex_unlock(posix_mutex) != 0) return 0;
  take(choice->pause, *choice->allowance);
  return runtime::real::pthread_mutex_lock(posix_mutex);
}

bool count_new_thread() {
  other_threads++;
  return racert::is_running_program();
}

void discount_unstarted_thread() { other_threads--; }

// Which of several threads gets going first decides more than any other point.
void begin_thread(Pc routine, bool is_programs) {
  self.is_counted = true;
  if (is_programs) maybe_pause(site_of(routine), std::min(temperament.rarity, 3U));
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
