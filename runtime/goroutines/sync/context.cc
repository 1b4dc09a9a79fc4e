// Contexts that can end form trees. Each is one record with its done channel.
//
// A context is live, or has ended for good. The root's lock guards the links and the errors of a
// whole tree. Ending takes the whole subtree in one hold of it, and a new child either is linked
// before that or finds its parent ended, so no child outlives its parent's end. A context that has
// ended is unlinked, and has no children.
//
// A child keeps its parent alive, and not the other way round. A context takes the lock to unlink
// itself before it is freed, so the holder may touch any context that is linked.
#include "runtime/goroutines/sync/context.h"

#include <cerrno>

#include "base/lock.h"
#include "runtime/events/order.h"
#include "runtime/goroutines/scheduler/process/start.h"
#include "runtime/goroutines/scheduler/running/park.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/support/spin_lock.h"
#include "runtime/goroutines/sync/channel.h"
#include "runtime/goroutines/time/timers.h"

namespace heddle::goroutines {
namespace {

using detail::Channel;

constexpr detail::Type unit_type{1, 1, nullptr, nullptr};

struct Node : Channel, Timer {
  Node* parent = nullptr;
  Node* root = this;
  Node* first_child = nullptr;
  Node* next = nullptr;
  Node** link = nullptr;  // What points at this one, while it is linked.
  SpinLock<base::LockRank::context_tree> tree_lock;
  std::atomic<int> error = 0;
  char cancel_clock = 0;
  char deadline_clock = 0;
  Instant deadline = Instant::never;
  TimerHeap* heap = nullptr;  // If its deadline is its own.
  void (*interrupt)(void* argument) = nullptr;
  void* interrupt_argument = nullptr;
};

void unlink(Node& node) {
  if (node.link == nullptr) return;
  if (node.next != nullptr) node.next->link = node.link;
  *std::exchange(node.link, nullptr) = node.next;
}

// Whoever sees the channel closed also sees the error, and the other way round.
void mark_ended(Node& node, int error, const void* clock, GoroutineList& woken) {
  HEDDLE_DEBUG_CHECK(node.root->tree_lock.is_held() && node.error == 0);
  {
    const base::Hold hold(node.lock);
    close_channel(node, clock, woken);
    node.error = error;
  }
  if (node.interrupt != nullptr) node.interrupt(node.interrupt_argument);
}

// Parents end before their children. A tree may be too deep for recursion.
void end_subtree(Node& top, int error, char Node::* clock) {
  GoroutineList woken;
  {
    const base::Hold hold(top.root->tree_lock);
    if (top.error != 0) return;
    if (error == ECANCELED) events::release(&(top.*clock));
    for (Node* node = &top; node != top.parent;) {
      if (node->error == 0) mark_ended(*node, error, &(top.*clock), woken);
      unlink(*node);
      node = node->first_child != nullptr ? node->first_child : node->parent;
    }
  }
  ready_all(woken);
}

void stop_timer(Node& node) {
  if (node.heap == nullptr) return;
  const base::Hold hold(node.heap->lock);
  node.heap->remove(node);
}

Channel* finalize(Channel& dropped) {
  auto& node = static_cast<Node&>(dropped);
  stop_timer(node);
  const base::Hold hold(node.root->tree_lock);
  unlink(node);
  return node.parent;
}

Node& create_node() {
  Node& node = create_channel<Node>(unit_type, 0);
  node.finalize = finalize;
  return node;
}

void attach(Node& node, Node& parent) {
  parent.references++;
  node.parent = &parent;
  node.root = parent.root;
  node.deadline = parent.deadline;
  const base::Hold hold(node.root->tree_lock);
  if (parent.error != 0) {
    GoroutineList none;
    mark_ended(node, parent.error, parent.close_clock, none);
    return;
  }
  node.link = &parent.first_child;
  node.next = std::exchange(parent.first_child, &node);
  if (node.next != nullptr) node.next->link = &node.next;
}

void expire(Timer& timer, Instant /*time*/) {
  end_subtree(static_cast<Node&>(timer), ETIMEDOUT, &Node::deadline_clock);
}

void set_deadline(Node& node, Instant deadline) {
  node.deadline = deadline;
  events::release(&node.deadline_clock);
  if (deadline <= now()) {
    expire(node, deadline);
    return;
  }
  node.fire = expire;
  node.heap = &nearest_timer_heap();
  const base::Hold hold(node.heap->lock);
  node.heap->add(node, deadline);
}

}  // namespace

ContextWatch::ContextWatch(Channel* context, void (*interrupt)(void* argument), void* argument) {
  if (context == nullptr) return;
  Node& node = create_node();
  node.interrupt = interrupt;
  node.interrupt_argument = argument;
  child_ = &node;
  const Scope scope;
  attach(node, static_cast<Node&>(*context));
}

ContextWatch::~ContextWatch() { detail::release(child_); }

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

Channel* make_context(Channel* parent, std::int64_t deadline) noexcept {
  if (deadline != no_deadline) start_scheduler();
  Node& node = create_node();
  const Scope scope;
  if (parent != nullptr) attach(node, static_cast<Node&>(*parent));
  if (instant_at(deadline) < node.deadline) goroutines::set_deadline(node, instant_at(deadline));
  return &node;
}

void cancel_context(Channel* context) noexcept {
  turns::point();
  if (context == nullptr) return;
  auto& node = static_cast<Node&>(*context);
  const Scope scope;
  goroutines::stop_timer(node);
  end_subtree(node, ECANCELED, &Node::cancel_clock);
}

int error_of_context(Channel* context) noexcept {
  turns::point();
  if (context == nullptr) return 0;
  const auto& node = static_cast<Node&>(*context);
  const int error = node.error;
  if (error != 0) events::acquire(node.close_clock);
  return error;
}

std::int64_t deadline_of_context(const Channel* context) noexcept {
  return context == nullptr ? no_deadline : ticks(static_cast<const Node&>(*context).deadline);
}

}  // namespace heddle::detail
