// Qt Core's threads, pools, queued signals and futures, and Qt Concurrent's loops. qt_locks.cc has
// its locks.
//
// The event loop has more ways to call the program than this describes, so all of these calls are
// crossings too. Strings and containers are not: llvm-pass/plan/inline_libraries.cc and
// Model::shares_blocks_implicitly describe how they share their data.
#include "runtime/interpose/libraries/qt.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>

#include "base/hash.h"
#include "base/strings.h"
#include "runtime/events/order.h"
#include "runtime/interpose/core/model.h"
#include "runtime/interpose/libc/memory/allocator.h"
#include "runtime/interpose/prebuilt/modelling.h"
#include "runtime/interpose/prebuilt/virtuals.h"

namespace heddle::runtime {
namespace {

constexpr const char* qt_concurrent = "libQt6Concurrent.so.6";

enum class ObjectClock : std::uint8_t {
  sent,       // Signals that it has emitted, and events that were posted to it.
  connected,  // The functors that are connected to its signals.
  answered,   // Slots for which the emitter has waited.
  invoked,    // Calls that were queued for it without a signal.
  finished,
  interrupted,
};

template <class Function, class... Arguments>
auto call_inside(Replaced<Function>& function, Arguments... arguments) {
  const InLibrary crossing(function);
  return function(arguments...);
}

// The words of all of a function's arguments that do not fit in registers.
template <std::size_t Count>
struct Stacked {
  std::array<std::uintptr_t, Count> words;
};

}  // namespace

// Each takes up to three more integers or pointers, and returns at most one. It acts on `clock`,
// which is worked out from `object` before the call.
#define HEDDLE_REPLACE_METHOD(symbol, name, clock, releases, acquires)                        \
  HEDDLE_REPLACE_SYMBOL(qt, symbol, "Qt::" #name, long, name, void* object, long second,      \
                        long third, long fourth) {                                            \
    return call_method(real::name, clock, releases, acquires, object, second, third, fourth); \
  }                                                                                           \
  static_assert(true)

// Waiting for a future may throw.
template <class Function, class... Arguments>
static long call_method(Replaced<Function>& method, const char* clock, bool releases, bool acquires,
                        Arguments... arguments) {
  if (releases) events::release(clock);
  if (!acquires) return call_inside(method, arguments...);
  const AcquireAtEnd others(clock);
  return call_inside(method, arguments...);
}

// ---- Events and signals -------------------------------------------------------------------------

HEDDLE_USE_SYMBOL(qt, "_ZTV14QMetaCallEvent", void, virtuals_of_calls);

namespace {

// A QAbstractMetaCallEvent.
struct QueuedCall {
  std::array<void*, 3> event_and_signal;
  const void* sender;  // Null unless a signal made the call.
  void* semaphore;     // Null unless the caller waits.
};

constexpr Virtual<4, void(void* call, void* receiver)> place_call;
constexpr Virtual<5, bool(void* receiver, void* event)> handle_event;
constexpr Virtual<12, void*(void* watcher)> future_of_watcher;
constexpr std::uint16_t news_for_watcher = 180;  // QEvent::FutureCallOut.

void place_in_order(void* event, void* receiver) {
  const QueuedCall& call = *static_cast<QueuedCall*>(event);
  const void* const source = call.sender != nullptr ? call.sender : receiver;
  events::acquire(clock_for(source, ObjectClock::sent));
  events::acquire(clock_for(source, ObjectClock::connected));
  place_call.call(event, receiver);
  if (call.semaphore != nullptr) events::release(clock_for(source, ObjectClock::answered));
  if (call.sender == nullptr) events::release(clock_for(receiver, ObjectClock::invoked));
}

// The copies of a QFutureInterfaceBase point to one state.
const char* clock_of_future(const void* future) { return clock_for(field_at<void*>(future, 8)); }

bool handle_in_order(void* receiver, void* event) {
  if (field_at<std::uint16_t>(event, 8) == news_for_watcher) {
    events::acquire(clock_of_future(future_of_watcher.call(receiver)));
  }
  events::acquire(clock_for(receiver, ObjectClock::sent));
  return handle_event.call(receiver, event);
}

void before_posting_to(const void* receiver) {
  if (receiver == nullptr) return;
  handle_event.replace(receiver, handle_in_order);
  events::release(clock_for(receiver, ObjectClock::sent));
}

// Surrounds a function that may queue calls. It copies their arguments through callbacks.
class [[nodiscard]] Queueing {
 public:
  explicit Queueing(const void* source)
      : answers_(clock_for(source, ObjectClock::answered)),
        outer_(
            events::exchange_clock_of_returns(address_of(clock_for(source, ObjectClock::sent)))) {
    // An object points past the first two words of its class's table.
    const void* const any_call =
        static_cast<void**>(real::virtuals_of_calls.replacement.real.load()) + 2;
    place_call.replace(static_cast<const void*>(&any_call), place_in_order);
    events::acquire(clock_for(source, ObjectClock::connected));
    events::release(clock_for(source, ObjectClock::sent));
  }
  Queueing(const Queueing&) = delete;
  Queueing& operator=(const Queueing&) = delete;
  ~Queueing() { events::exchange_clock_of_returns(outer_); }

 private:
  AcquireAtEnd answers_;
  Address outer_;
};

// A QSlotObjectBase.
struct Functor {
  std::atomic<int> references;
  void (*operate)(int operation, Functor* self, void* receiver, void* arguments, void* result);
};

// Both the caller and the queued call hold the functor, and either may destroy it. With one more
// reference, it is this that does so if the call has finished first.
class [[nodiscard]] FunctorHold {
 public:
  FunctorHold(Functor* functor, const void* receiver) : functor_(functor), receiver_(receiver) {
    functor_->references++;
  }
  FunctorHold(const FunctorHold&) = delete;
  FunctorHold& operator=(const FunctorHold&) = delete;
  ~FunctorHold() {
    constexpr int destroy = 0;
    if (--functor_->references != 0) return;
    events::acquire(clock_for(receiver_, ObjectClock::invoked));
    const InLibrary crossing(pc_of(reinterpret_cast<void*>(functor_->operate)));
    functor_->operate(destroy, functor_, nullptr, nullptr, nullptr);
  }

 private:
  Functor* functor_;
  const void* receiver_;
};

}  // namespace

HEDDLE_REPLACE_SYMBOL(qt, "_ZN11QMetaObject8activateEP7QObjectPKS_iPPv", "QMetaObject::activate",
                      void, emit, void* sender, void* type, int signal, void* arguments) {
  const Queueing queueing(sender);
  call_inside(real::emit, sender, type, signal, arguments);
}

HEDDLE_REPLACE_SYMBOL(qt,
                      "_ZN11QMetaObject16invokeMethodImplEP7QObjectPN9QtPrivate15QSlotObjectBaseEN2"
                      "Qt14ConnectionTypeEPv",
                      "QMetaObject::invokeMethod", bool, invoke_functor, void* receiver,
                      Functor* functor, int kind, void* result) {
  const FunctorHold hold(functor, receiver);
  const Queueing queueing(receiver);
  return call_inside(real::invoke_functor, receiver, functor, kind, result);
}

// An argument takes two words, and there are ten. The result has the last two whole registers.
HEDDLE_REPLACE_SYMBOL(qt, "_ZN11QMetaObject12invokeMethodEP7QObjectPKc*",
                      "QMetaObject::invokeMethod(const char*)", bool, invoke_by_name,
                      void* receiver, const char* name, int kind, void* result,
                      const char* result_type, Stacked<20> arguments) {
  const Queueing queueing(receiver);
  return call_inside(real::invoke_by_name, receiver, name, kind, result, result_type, arguments);
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZN6QTimer14singleShotImpl*", "QTimer::singleShot", void, call_later,
                      int delay, int kind, void* receiver, Functor* functor) {
  const FunctorHold hold(functor, receiver);
  const Queueing queueing(receiver);
  call_inside(real::call_later, delay, kind, receiver, functor);
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZN7QObject11connectImpl*", "QObject::connect", void*, connect,
                      void* connection, void* sender, void* signal, void* receiver, void* slot,
                      void* functor, Stacked<3> rest) {
  events::release(clock_for(sender, ObjectClock::connected));
  return call_inside(real::connect, connection, sender, signal, receiver, slot, functor, rest);
}

// Each takes up to two more integers or pointers.
#define HEDDLE_REPLACE_POST(symbol, shown, name)                                                  \
  HEDDLE_REPLACE_SYMBOL(qt, symbol, shown, void, name, void* receiver, long second, long third) { \
    before_posting_to(receiver);                                                                  \
    call_inside(real::name, receiver, second, third);                                             \
  }                                                                                               \
  static_assert(true)

HEDDLE_REPLACE_POST("_ZN16QCoreApplication9postEventEP7QObjectP6QEventi",
                    "QCoreApplication::postEvent", post_event);
HEDDLE_REPLACE_POST("_ZN7QObject11deleteLaterEv", "QObject::deleteLater", delete_later);
HEDDLE_REPLACE_POST("_ZN7QObject12moveToThreadEP7QThread", "QObject::moveToThread", move_to_thread);

// ---- Threads ------------------------------------------------------------------------------------

namespace {

constexpr Virtual<12, void(void* thread)> run_thread;

// Before it counts as finished, the thread emits a signal, and deletes objects.
void run_to_end(void* thread) {
  run_thread.call(thread);
  events::release(clock_for(thread, ObjectClock::sent));
  events::release(clock_for(thread, ObjectClock::finished));
  events::exchange_clock_of_returns(address_of(clock_for(thread, ObjectClock::finished)));
}

bool after_asking(const void* thread, bool is_finished) {
  if (is_finished) events::acquire(clock_for(thread, ObjectClock::finished));
  return is_finished;
}

}  // namespace

HEDDLE_REPLACE_SYMBOL(qt, "_ZN7QThread5startENS_8PriorityE", "QThread::start", void, start_thread,
                      void* thread, int priority) {
  run_thread.replace(thread, run_to_end);
  const Queueing queueing(thread);
  call_inside(real::start_thread, thread, priority);
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZN7QThread4waitE14QDeadlineTimer", "QThread::wait", bool, await_thread,
                      void* thread, Deadline limit) {
  return after_asking(thread, call_inside(real::await_thread, thread, limit));
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZNK7QThread10isFinishedEv", "QThread::isFinished", bool, is_finished,
                      void* thread) {
  return after_asking(thread, call_inside(real::is_finished, thread));
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZNK7QThread9isRunningEv", "QThread::isRunning", bool, is_running,
                      void* thread) {
  return !after_asking(thread, !call_inside(real::is_running, thread));
}

// Loops ask all the time, so these two are no crossings.
HEDDLE_REPLACE_SYMBOL(qt, "_ZN7QThread19requestInterruptionEv", "QThread::requestInterruption",
                      void, interrupt, void* thread) {
  events::release(clock_for(thread, ObjectClock::interrupted));
  real::interrupt(thread);
}

HEDDLE_REPLACE_SYMBOL(qt, "_ZNK7QThread23isInterruptionRequestedEv",
                      "QThread::isInterruptionRequested", bool, is_interrupted, void* thread) {
  const bool is_requested = real::is_interrupted(thread);
  if (is_requested) events::acquire(clock_for(thread, ObjectClock::interrupted));
  return is_requested;
}

// ---- Thread pools -------------------------------------------------------------------------------

HEDDLE_USE_SYMBOL(qt, "_ZN9QRunnable6createESt8functionIFvvEE", void*, create_runnable,
                  void* function);

namespace {

constexpr Virtual<0, void(void* runnable)> run_runnable;
constexpr Virtual<2, void(void* runnable)> delete_runnable;

// Two runnables seldom share a place, and then the crossings make up for the lost edge.
std::atomic<const void*>& pool_of(const void* runnable) {
  static constinit std::array<std::atomic<const void*>, 1 << 16> pools{};
  return pools[base::mix(raw(address_of(runnable)), 0) % pools.size()];
}

template <const auto& function>
void run_for_pool(void* runnable) {
  events::acquire(clock_for(runnable));
  const ReleaseAtEnd finished(clock_for(pool_of(runnable).load(), ObjectClock::finished));
  function.call(runnable);
}

template <class Function>
bool start_in(Replaced<Function>& start, void* pool, void* runnable, int priority) {
  if (runnable != nullptr) {
    run_runnable.replace(runnable, run_for_pool<run_runnable>);
    delete_runnable.replace(runnable, run_for_pool<delete_runnable>);
    pool_of(runnable) = pool;
    events::release(clock_for(runnable));
  }
  return call_inside(start, pool, runnable, priority);
}

// A std::function of libstdc++ is empty if it has no manager.
void* runnable_for(void* function) {
  const InLibrary crossing(real::create_runnable);
  return field_at<void*>(function, 16) != nullptr ? real::create_runnable(function) : nullptr;
}

}  // namespace

// Only tryStart returns anything, and only start takes a priority.
#define HEDDLE_REPLACE_START(symbol, name, may_refuse)                                        \
  HEDDLE_REPLACE_SYMBOL(qt, "_ZN11QThreadPool" symbol "EP9QRunnable*", "QThreadPool::" #name, \
                        bool, name, void* pool, void* runnable, int priority) {               \
    return start_in(real::name, pool, runnable, priority);                                    \
  }                                                                                           \
  HEDDLE_REPLACE_SYMBOL(qt, "_ZN11QThreadPool" symbol "ESt8function*",                        \
                        "QThreadPool::" #name "(std::function)", bool, name##_function,       \
                        void* pool, void* function, int priority) {                           \
    void* const runnable = runnable_for(function);                                            \
    const bool has_started = start_in(real::name, pool, runnable, priority);                  \
    if ((may_refuse) && !has_started && runnable != nullptr) delete_runnable.call(runnable);  \
    return has_started;                                                                       \
  }                                                                                           \
  static_assert(true)

HEDDLE_REPLACE_START("5start", start, false);
HEDDLE_REPLACE_START("8tryStart", try_start, true);
HEDDLE_REPLACE_START("21startOnReservedThread", start_on_reserved_thread, false);

#define HEDDLE_REPLACE_POOL_WAIT(symbol, name) \
  HEDDLE_REPLACE_METHOD(symbol, name, clock_for(object, ObjectClock::finished), false, true)

HEDDLE_REPLACE_POOL_WAIT("_ZN11QThreadPool11waitForDoneEi", wait_for_done);
HEDDLE_REPLACE_POOL_WAIT("_ZNK11QThreadPool17activeThreadCountEv", count_active_threads);
HEDDLE_REPLACE_POOL_WAIT("_ZN11QThreadPoolD1Ev", destroy_pool);

// ---- Futures ------------------------------------------------------------------------------------

#define HEDDLE_REPLACE_FUTURE(prefix, symbol, name, releases, acquires)                        \
  HEDDLE_REPLACE_METHOD(prefix "20QFutureInterfaceBase" symbol, name, clock_of_future(object), \
                        releases, acquires)

HEDDLE_REPLACE_FUTURE("_ZN", "14reportFinishedEv", report_finished, true, false);
HEDDLE_REPLACE_FUTURE("_ZN", "18reportResultsReadyEii", report_results, true, false);
HEDDLE_REPLACE_FUTURE("_ZN", "15reportExceptionENSt*", report_exception, true, false);
HEDDLE_REPLACE_FUTURE("_ZN", "15reportExceptionERK10QException", report_qexception, true, false);
HEDDLE_REPLACE_FUTURE("_ZN", "15waitForFinishedEv", wait_for_finished, false, true);
HEDDLE_REPLACE_FUTURE("_ZN", "13waitForResultEi", wait_for_result, false, true);
HEDDLE_REPLACE_FUTURE("_ZN", "17waitForNextResultEv", wait_for_next_result, false, true);
HEDDLE_REPLACE_FUTURE("_ZNK", "10isFinishedEv", is_future_finished, false, true);
HEDDLE_REPLACE_FUTURE("_ZNK", "9isRunningEv", is_future_running, false, true);
HEDDLE_REPLACE_FUTURE("_ZNK", "11resultCountEv", count_results, false, true);
HEDDLE_REPLACE_FUTURE("_ZNK", "15isResultReadyAtEi", is_result_ready, false, true);
HEDDLE_REPLACE_FUTURE("_ZNK", "6derefTEv", drop_results, true, true);

HEDDLE_REPLACE_POST("_ZN18QFutureWatcherBase22connectOutputInterfaceEv",
                    "QFutureWatcher::setFuture", watch_future);

// Whichever of these two comes second runs the continuation.
#define HEDDLE_REPLACE_CONTINUATION(symbol, name)                                           \
  HEDDLE_REPLACE_SYMBOL(qt, symbol, "Qt::" #name, void, name, void* future, void* function, \
                        void* next) {                                                       \
    events::release(clock_of_future(future));                                               \
    events::acquire(clock_of_future(future));                                               \
    call_inside(real::name, future, function, next);                                        \
  }                                                                                         \
  static_assert(true)

HEDDLE_REPLACE_CONTINUATION("_ZNK20QFutureInterfaceBase15runContinuationEv", run_continuation);
HEDDLE_REPLACE_CONTINUATION("_ZN20QFutureInterfaceBase15setContinuation*BasePrivate",
                            set_continuation);

// ---- Qt Concurrent ------------------------------------------------------------------------------
//
// An engine is one runnable that several threads run. The last of them finishes it.

namespace {

constexpr Virtual<5, int(void* engine)> work_in_engine;
constexpr Virtual<8, void(void* engine)> finish_engine;

int work_in_order(void* engine) {
  const ReleaseAtEnd finished(clock_for(engine, ObjectClock::finished));
  return work_in_engine.call(engine);
}

void finish_in_order(void* engine) {
  events::acquire(clock_for(engine, ObjectClock::finished));
  finish_engine.call(engine);
}

}  // namespace

HEDDLE_REPLACE_SYMBOL(qt_concurrent,
                      "_ZN12QtConcurrent16ThreadEngineBase23acquireBarrierSemaphoreEv",
                      "QtConcurrent::ThreadEngine::start", void, start_engine, void* engine) {
  work_in_engine.replace(engine, work_in_order);
  finish_engine.replace(engine, finish_in_order);
  real::start_engine(engine);
}

// ---- The rest -----------------------------------------------------------------------------------

namespace {

constexpr auto sonames = std::to_array<std::string_view>({qt, qt_concurrent});

// Classes that order nothing, or only through pthreads and the functions that are replaced.
constexpr auto quiet_classes = std::to_array<std::string_view>(
    {"QBasicMutex", "QChar", "QDeadlineTimer", "QElapsedTimer", "QHashSeed", "QReadWriteLock",
     "QRecursiveMutex", "QSemaphore", "QWaitCondition"});

// The same for the beginnings of functions' names.
constexpr auto quiet_functions = std::to_array<std::string_view>(
    {"_ZN7QThread5sleep", "_ZN7QThread6msleep", "_ZN7QThread6usleep", "_ZN7QThread13currentThread",
     "_ZN7QThread16idealThreadCount", "_ZN7QThread18yieldCurrentThread", "_Z5qHash", "_Z9qHashBits",
     "_Z9qt_assert", "_Z11qt_assert_x"});

// These drop references to strings and arrays, which only Heddle's own heap can allow for.
constexpr auto sharing_classes =
    std::to_array<std::string_view>({"QArrayData", "QByteArray", "QString"});

constexpr auto views =
    std::to_array<std::string_view>({"11QStringView", "13QLatin1String", "14QByteArrayView"});

bool is_opaque(std::string_view soname, std::string_view function) {
  if (soname == qt_concurrent) return false;
  const std::string_view family = events::family_of(function);
  const auto begins = [=](std::string_view prefix) { return function.starts_with(prefix); };
  const auto has = [=](std::string_view part) { return base::contains(function, part); };
  if (std::ranges::count(quiet_classes, family) > 0 ||
      std::ranges::any_of(quiet_functions, begins) ||
      (family == "QtPrivate" && std::ranges::any_of(views, has))) {
    return false;
  }
  return has_foreign_heap() || std::ranges::count(sharing_classes, family) == 0;
}

}  // namespace

HEDDLE_MODEL(.libraries = sonames, .is_opaque = is_opaque, .shares_blocks_implicitly = true);

}  // namespace heddle::runtime
