add_subdirectory(report)

set(heddle_racert_sources
  engine.cc
  faults/cycle_finder.cc
  faults/faults.cc
  faults/lock_graph.cc
  faults/lock_order.cc
  faults/misuse.cc
  heap/blocks.cc
  heap/heap.cc
  heap/supply.cc
  hooks/accesses.cc
  hooks/atomics.cc
  hooks/sanitizer_common.cc
  hooks/tsan_accesses.cc
  hooks/tsan_annotations.cc
  hooks/tsan_ignored.cc
  shadow/address_space.cc
  shadow/call_stack.cc
  shadow/columns.cc
  shadow/history.cc
  shadow/images.cc
  shadow/marks.cc
  shadow/races.cc
  shadow/ranges.cc
  shadow/regions.cc
  shadow/sites.cc
  shadow/tile_lock.cc
  state/clock.cc
  state/clock_tree.cc
  state/frame_pool.cc
  state/ignoring.cc
  state/lifecycle.cc
  state/limits.cc
  state/thread.cc
  state/threads.cc
  state/timeline.cc
  state/world.cc
  sweep/pacing.cc
  sweep/renumbering.cc
  sweep/sweep.cc
  sync/atomics.cc
  sync/edges.cc
  sync/everything.cc
  sync/locks.cc
  sync/sync_object.cc
  test_cases.cc
)
heddle_embedded_library(heddle_racert ${heddle_racert_sources})
# The engine is only ever linked into an executable, so it can address its globals directly.
set_target_properties(heddle_racert PROPERTIES POSITION_INDEPENDENT_CODE OFF)
target_compile_options(heddle_racert PRIVATE -fPIE -fdirect-access-external-data)
