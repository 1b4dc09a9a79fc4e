// The parts of the sanitizers' interface that a program may call, but that do nothing here.
#include <atomic>

#include "base/fatal.h"

// These mean nothing to ThreadSanitizer either. None returns a value, so one function serves for
// all.
extern "C" void heddle_ignored_annotation() {}

#define HEDDLE_IGNORED(name) \
  extern "C" [[gnu::visibility("default"), gnu::alias("heddle_ignored_annotation")]] void name()

HEDDLE_IGNORED(AnnotateBarrierDestroy);
HEDDLE_IGNORED(AnnotateBarrierInit);
HEDDLE_IGNORED(AnnotateBarrierWaitAfter);
HEDDLE_IGNORED(AnnotateBarrierWaitBefore);
HEDDLE_IGNORED(AnnotateCondVarSignal);
HEDDLE_IGNORED(AnnotateCondVarSignalAll);
HEDDLE_IGNORED(AnnotateCondVarWait);
HEDDLE_IGNORED(AnnotateEnableRaceDetection);
HEDDLE_IGNORED(AnnotateExpectRace);
HEDDLE_IGNORED(AnnotateFlushExpectedRaces);
HEDDLE_IGNORED(AnnotateFlushState);
HEDDLE_IGNORED(AnnotateMemoryIsInitialized);
HEDDLE_IGNORED(AnnotateMemoryIsUninitialized);
HEDDLE_IGNORED(AnnotateMutexIsNotPHB);
HEDDLE_IGNORED(AnnotateMutexIsUsedAsCondVar);
HEDDLE_IGNORED(AnnotateNoOp);
HEDDLE_IGNORED(AnnotatePCQCreate);
HEDDLE_IGNORED(AnnotatePCQDestroy);
HEDDLE_IGNORED(AnnotatePCQGet);
HEDDLE_IGNORED(AnnotatePCQPut);
HEDDLE_IGNORED(AnnotatePublishMemoryRange);
HEDDLE_IGNORED(AnnotateTraceMemory);
HEDDLE_IGNORED(AnnotateUnpublishMemoryRange);

// These do something in one of the sanitizers, so each says once that it does not here.
#define HEDDLE_WITHOUT_EFFECT(name, result)                                             \
  extern "C" [[gnu::weak, gnu::visibility("default")]] long name() {                    \
    static constinit std::atomic<bool> has_said = false;                                \
    if (!has_said.exchange(true)) heddle::base::warn("note: " #name " has no effect."); \
    return result;                                                                      \
  }                                                                                     \
  static_assert(true)

HEDDLE_WITHOUT_EFFECT(__sanitizer_annotate_contiguous_container, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_annotate_double_ended_contiguous_container, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_contiguous_container_find_bad_address, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_copy_contiguous_container_annotations, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_cov_dump, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_cov_reset, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_double_ended_contiguous_container_find_bad_address, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_dump_coverage, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_finish_switch_fiber, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_print_memory_profile, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_purge_allocator, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_start_switch_fiber, 0);
HEDDLE_WITHOUT_EFFECT(__sanitizer_verify_contiguous_container, 1);
HEDDLE_WITHOUT_EFFECT(__sanitizer_verify_double_ended_contiguous_container, 1);
HEDDLE_WITHOUT_EFFECT(__tsan_external_assign_tag, 0);
HEDDLE_WITHOUT_EFFECT(__tsan_external_register_header, 0);
HEDDLE_WITHOUT_EFFECT(__tsan_flush_memory, 0);
