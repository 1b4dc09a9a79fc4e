// Which of the tasks that take turns is next, and when. A task is known only by the address of its
// record. Time is counted in points, and no choice depends on an address or on the clock, so the
// same calls get the same answers from the same seed.
#pragma once

#include "base/hash_map.h"
#include "base/vector.h"
#include "runtime/shuffle/chance.h"

namespace heddle::shuffle {

class TurnOrder {
 public:
  void seed(std::uint64_t seed);
  Random& random() { return random_; }

  [[nodiscard]] bool empty() const { return waiting_.empty(); }
  [[nodiscard]] std::uint64_t time() const { return time_; }

  enum class Arrival : std::uint8_t { created, woken, paused };
  void add(void* task, Arrival arrival);

  // Null if none waits.
  void* take_next();

  // What the running goroutine is to do at a point.
  enum class Verdict : std::uint8_t { go_on, give_way, outlast_timer };
  Verdict judge(Site site);

  int& foreign_locks_of(const void* task) { return traits_of(task).foreign_locks; }

 private:
  // Each waits for a time of its own. That works as a priority, under which none can starve.
  struct Entry {
    std::uint64_t due;
    std::uint64_t tiebreak;
    void* task;

    bool operator>(const Entry& other) const {
      return due != other.due ? due > other.due : tiebreak > other.tiebreak;
    }
  };

  struct Traits {
    std::uint64_t usual_wait;
    int foreign_locks;
  };

  struct SiteRecord {
    std::uint64_t visits;
    bool is_slow;
  };

  Traits draw_traits();
  Traits& traits_of(const void* task);
  SiteRecord& record_of(Site site);

  Random random_;
  unsigned rarity_ = 0;
  bool preempts_ = false;
  std::uint64_t time_ = 0;
  std::uint64_t frequent_switches_ = 0;
  base::Vector<Entry> waiting_;  // A heap, with the earliest on top.
  base::HashMap<Traits> traits_;
  base::HashMap<SiteRecord> sites_;
};

}  // namespace heddle::shuffle
