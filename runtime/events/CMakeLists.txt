heddle_runtime_part(heddle_process_events
  api/profiles.cc
  api/sink.cc
  api/traces.cc
  process/lifetime.cc
  process/threads.cc
)
heddle_runtime_part(heddle_outdated_names link/outdated.cc)

# Each runtime takes one of these three, which says what observers it has.
heddle_runtime_part(heddle_with_race_engine link/with_race_engine.cc process/faults.cc)
heddle_runtime_part(heddle_without_race_engine link/without_race_engine.cc)
heddle_runtime_part(heddle_goroutine_events
  link/found_in_process.cc
  link/thread_sanitizer.cc
  scheduler_view.cc
)
