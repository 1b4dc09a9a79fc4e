// A nesting of locks goes into the graph the first time that it is seen. After that it is known by
// a hash of its locks and their generations, without any lock or write.
//
// `graph_lock` guards `graph` and `finder`, and is held only in a critical section.
//
// A hash is stored only after its nesting has been recorded, so two threads that meet a new nesting
// together both go to the graph, which ignores the second. Forgetting a lock changes its
// generation, and with it every hash that would hide a nesting of the next lock at that address.
#include <array>
#include <atomic>

#include "base/lock.h"
#include "racert/engine.h"
#include "racert/faults/cycle_finder.h"
#include "racert/faults/faults.h"
#include "racert/faults/locks.h"

namespace heddle::racert {
namespace {

// The engine may have lost the outermost locks of a task that holds this many.
constexpr std::size_t too_many_held = 64;
constexpr std::size_t most_edges_shown = 16;

constinit base::Lock<base::LockRank::lock_graph> graph_lock;
constinit LockGraph graph;
constinit CycleFinder finder;
constinit std::atomic<bool> has_warned = false;

// They order nothing.
constinit std::array<std::atomic<std::uint64_t>, 2 * LockGraph::most_edges> known_nestings{};

std::uint64_t add_to_key(std::uint64_t key, Address lock, LockMode mode) {
  const std::uint64_t life = (std::uint64_t{graph.generation(lock)} << 1) + std::uint64_t(mode);
  return base::scatter(base::scatter(key ^ raw(lock)) + life);
}

Nesting& describe_nesting(const LockUse& wanted, std::size_t held_count) {
  Nesting& nesting = create_nesting(held_count);
  nesting.task = describe_task(current_task());
  nesting.wanted = wanted;
  std::size_t index = 0;
  for_each_held_lock([&](const LockUse& use) { nesting.held[index++] = use; });
  return nesting;
}

void describe_cycle(std::span<const LockEdge* const> cycle, base::Vector<FaultStack>& stacks) {
  for (const LockEdge* edge : cycle.first(std::min(cycle.size(), most_edges_shown))) {
    const Nesting& nesting = *edge->nesting;
    const auto is_shared = [](const LockUse& use) { return use.mode == LockMode::shared; };
    stacks.push_back({is_shared(nesting.wanted) ? "Mutex {} locked (shared)" : "Mutex {} locked",
                      nesting.wanted.lock, nesting.wanted.stack, nesting.task,
                      graph.generation(nesting.wanted.lock)});
    stacks.push_back({is_shared(*edge->held) ? "While holding mutex {}, locked (shared)"
                                             : "While holding mutex {}, locked",
                      edge->held->lock, edge->held->stack, nesting.task,
                      graph.generation(edge->held->lock)});
  }
}

struct Finding {
  base::Vector<FaultStack> stacks;
  bool is_cut_short = false;
  bool reduces_coverage = false;
};

Finding record(const LockUse& wanted) {
  const CriticalSection critical;
  std::size_t held_count = 0;
  for_each_held_lock([&](const LockUse& /*use*/) { held_count++; });
  if (held_count == 0 || held_count >= too_many_held) return {};
  Nesting& nesting = describe_nesting(wanted, held_count);

  const base::Hold hold(graph_lock);
  Finding finding;
  if (graph.size() + held_count > LockGraph::most_edges) {
    graph.clear();
    finder.restart();
    finding.reduces_coverage = true;
  }
  for (const LockUse& held : nesting.held) {
    LockEdge* edge = are_holders_known(held.lock) ? graph.add(nesting, held) : nullptr;
    if (edge == nullptr) continue;
    const std::span<const LockEdge* const> cycle = finder.find(graph, *edge);
    if (cycle.empty() || !finding.stacks.empty()) continue;
    describe_cycle(cycle, finding.stacks);
    finding.is_cut_short = cycle.size() > most_edges_shown;
  }
  release(nesting);
  finding.reduces_coverage = finding.reduces_coverage || finder.has_given_up();
  return finding;
}

[[gnu::noinline]] void check_new_nesting(Address lock, LockMode mode, Origin origin) {
  Finding finding = record({.lock = lock, .stack = stack_at(origin), .mode = mode});
  if (finding.reduces_coverage && !has_warned.exchange(true)) {
    warn(
        "heddle: the program nests too many different locks, so lock-order inversions may be "
        "missed. Races are checked as before.");
  }
  if (finding.stacks.empty()) return;
  report({.kind = FaultKind::lock_order_inversion,
          .description = finding.is_cut_short
                             ? "mutexes are locked in orders that can deadlock, in a cycle of "
                               "which only the start is shown"
                             : "mutexes are locked in orders that can deadlock",
          .stacks = {finding.stacks.begin(), finding.stacks.size()}});
  const CriticalSection critical;
  finding.stacks.release();
}

}  // namespace

std::optional<LockMode> check_lock_order(Address lock, LockMode mode, Origin origin) {
  std::optional<LockMode> own_mode;
  std::uint64_t key = 0;
  for_each_held_lock([&](const LockUse& use) {
    if (use.lock == lock) own_mode = use.mode;
    key = add_to_key(key, use.lock, use.mode);
  });
  if (own_mode) return are_holders_known(lock) ? own_mode : std::nullopt;
  key = add_to_key(key, lock, mode);
  std::atomic<std::uint64_t>& known = known_nestings[key % known_nestings.size()];
  if (known != key && wanted_faults.detect_deadlocks && is_running_program()) [[unlikely]] {
    check_new_nesting(lock, mode, origin);
    known = key;
  }
  return std::nullopt;
}

void forget_lock_order(Address lock) {
  if (!graph.may_know(lock)) return;
  const CriticalSection critical;
  const base::Hold hold(graph_lock);
  graph.forget(lock);
}

}  // namespace heddle::racert
