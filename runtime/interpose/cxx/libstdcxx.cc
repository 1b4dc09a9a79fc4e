// What libstdc++ does to the user's objects in its prebuilt part. Compiled without access control,
// so that every layout comes from the library's own headers.

#include <bits/stl_tree.h>

#include <atomic>
#include <future>
#include <list>
#include <locale>
#include <utility>

#include "runtime/events/accesses.h"
#include "runtime/events/order.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/model.h"

namespace heddle::runtime {

// Null unless the program uses libstdc++'s locales.
[[gnu::weak, gnu::visibility("default")]] const std::locale& classic_locale() asm(
    "_ZNSt6locale7classicEv");
[[gnu::weak, gnu::visibility("default")]] extern std::locale::id ctype_id asm("_ZNSt5ctypeIcE2idE");

namespace {

using ListNode = std::__detail::_List_node_base;
using TreeNode = std::_Rb_tree_node_base;
using MakeReady = std::__future_base::_State_baseV2::_Make_ready;

// Every search of a tree reads one of the header's links, and no change may overlap a search.
void change_tree(const Call& call, const TreeNode& header) {
  call.write(static_cast<const void*>(&header._M_parent), 3 * sizeof(TreeNode*));
}

void link(const Call& call, ListNode* before, ListNode* after) {
  call.write(&before->_M_next);
  call.write(&after->_M_prev);
  before->_M_next = after;
  after->_M_prev = before;
}

constinit std::atomic<void (*)(void*)> real_make_ready = nullptr;

// The library stores the status and drops its references, and may so destroy the state.
void make_ready(void* argument) {
  const auto& state = static_cast<MakeReady*>(argument)->_M_shared_state;
  events::release(&state._M_ptr->_M_status._M_data);
  events::release(&state._M_refcount._M_pi->_M_use_count);
  events::release(&state._M_refcount._M_pi->_M_weak_count);
  const events::Unchecked unchecked;
  real_make_ready.load()(argument);
}

// ctype<char> fills its tables from any thread that needs them, always with the same values, in
// inline code.
void excuse_ctype_tables() {
  static constinit std::atomic<bool> is_done = false;
  if (classic_locale == nullptr || &ctype_id == nullptr || is_done.exchange(true)) return;
  const std::locale::_Impl* facets = classic_locale()._M_impl;
  events::ignore_races_in(
      range_of(facets->_M_facets[ctype_id._M_index - 1], sizeof(std::ctype<char>)));
}

}  // namespace

HEDDLE_MODEL(.before_new_thread = excuse_ctype_tables);

HEDDLE_INTERCEPT_WRAPPED("_ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_", void,
                         insert_in_tree, bool on_left, TreeNode* node, TreeNode* parent,
                         TreeNode& header) {
  change_tree(Call(), header);
  real::insert_in_tree(on_left, node, parent, header);
}

HEDDLE_INTERCEPT_WRAPPED("_ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_", TreeNode*,
                         erase_from_tree, TreeNode* node, TreeNode& header) {
  change_tree(Call(), header);
  return real::erase_from_tree(node, header);
}

// These two replace the library's in a static link, so they do the work themselves.

HEDDLE_INTERCEPT_SYMBOL("_ZNSt8__detail15_List_node_base7_M_hookEPS0_", void, hook_into_list,
                        ListNode* node, ListNode* successor) {
  const Call call;
  link(call, successor->_M_prev, node);
  link(call, node, successor);
}

HEDDLE_INTERCEPT_SYMBOL("_ZNSt8__detail15_List_node_base9_M_unhookEv", void, unhook_from_list,
                        ListNode* node) {
  link(Call(), node->_M_prev, node->_M_next);
}

// For the functions of promise and packaged_task whose names end in _at_thread_exit.
HEDDLE_INTERCEPT_WRAPPED("_ZNSt13__future_base13_State_baseV211_Make_ready6_M_setEv", void,
                         make_ready_at_exit, MakeReady* entry) {
  real::make_ready_at_exit(entry);
  real_make_ready = std::exchange(entry->_M_cb, make_ready);
}

}  // namespace heddle::runtime
