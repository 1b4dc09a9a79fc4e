// The parts of ThreadSanitizer's interface that a program may call but that mean nothing to a
// happens-before engine. None returns a value, so one empty function serves for all.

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
HEDDLE_IGNORED(AnnotateRWLockCreateStatic);
HEDDLE_IGNORED(AnnotateRWLockDestroy);
HEDDLE_IGNORED(AnnotateTraceMemory);
HEDDLE_IGNORED(AnnotateUnpublishMemoryRange);
HEDDLE_IGNORED(__sanitizer_purge_allocator);
HEDDLE_IGNORED(__sanitizer_sandbox_on_notify);
HEDDLE_IGNORED(__tsan_check_no_mutexes_held);
HEDDLE_IGNORED(__tsan_external_assign_tag);
HEDDLE_IGNORED(__tsan_external_register_header);
HEDDLE_IGNORED(__tsan_flush_memory);
