#include "pprof/samplers/kinds.h"

#include "pprof/samplers/goroutines.h"
#include "pprof/samplers/heap.h"
#include "pprof/samplers/threads.h"
#include "pprof/samplers/waits.h"

namespace heddle::profiler {
namespace {

constexpr ValueType cpu_time{"cpu", "nanoseconds"};
constexpr ValueType space{"space", "bytes"};
constexpr ValueType contentions{"contentions", "count"};
constexpr std::array cpu_types{ValueType{"samples", "count"}, cpu_time};
constexpr std::array heap_types{
    ValueType{"alloc_objects", "count"}, ValueType{"alloc_space", "bytes"},
    ValueType{"inuse_objects", "count"}, ValueType{"inuse_space", "bytes"}};
constexpr std::array wait_types{contentions, ValueType{"delay", "nanoseconds"}};
constexpr std::array goroutine_types{ValueType{"goroutine", "count"}};
constexpr std::array thread_types{ValueType{"threadcreate", "count"}};

constexpr std::array<KindTraits, 7> kinds{{
    {"profile", "Where CPU time goes during the next seconds=30.", cpu_types, cpu_time, "",
     nullptr},
    {"heap", "Where the memory that is in use was allocated.", heap_types, space, "",
     take_heap_profile},
    {"allocs", "Where all memory so far was allocated.", heap_types, space, "alloc_space",
     take_heap_profile},
    {"block", "Where threads and goroutines waited for each other.", wait_types, contentions, "",
     take_block_profile},
    {"mutex", "Who held the locks that others waited for.", wait_types, contentions, "",
     take_mutex_profile},
    {"goroutine", "Where every goroutine and thread is now.", goroutine_types, goroutine_types[0],
     "", take_goroutine_profile},
    {"threadcreate", "Where threads were started.", thread_types, thread_types[0], "",
     take_threadcreate_profile},
}};

}  // namespace

std::span<const KindTraits> all_kinds() { return kinds; }

std::optional<Kind> find_kind(std::string_view name) {
  const auto* found = std::ranges::find(kinds, name, &KindTraits::name);
  if (found == kinds.end()) return std::nullopt;
  return static_cast<Kind>(found - kinds.begin());
}

void take_profile(Kind kind, Snapshot& snapshot) {
  snapshot.kind = kind;
  traits_of(kind).take(snapshot);
}

std::span<std::int64_t> round_values(Kind kind, const Record& record,
                                     std::array<std::int64_t, 4>& buffer) {
  std::ranges::transform(record.values, buffer.begin(), nearest);
  const bool is_empty = std::ranges::all_of(buffer, [](std::int64_t each) { return each == 0; });
  return std::span(buffer).first(is_empty ? 0 : traits_of(kind).sample_types.size());
}

}  // namespace heddle::profiler
