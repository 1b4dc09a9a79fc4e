heddle_embedded_library(heddle_tracer
  encode/cursor.cc
  encode/interpreter.cc
  encode/stacks.cc
  encode/survey.cc
  encode/timeline.cc
  encode/writer.cc
  record/buffer.cc
  record/chunks.cc
  record/events.cc
  record/recorder.cc
  record/stack_memo.cc
  session.cc
  trace_file.cc
  tracer.cc
)
# It is also part of a library that is preloaded.
target_compile_options(heddle_tracer PRIVATE -ftls-model=initial-exec)

# Reading traces, for `heddle trace`. This is ordinary C++, and is in no user's program.
add_library(heddle_trace_view STATIC
  view/decoder.cc
  view/export.cc
  view/names.cc
  view/replay.cc
  view/summary.cc
  view/summary_text.cc
  view/trace.cc
  $<TARGET_OBJECTS:heddle_base>
)
