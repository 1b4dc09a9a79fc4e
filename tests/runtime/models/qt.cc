#include <QtConcurrent/qtconcurrentmap.h>
#include <QtConcurrent/qtconcurrentrun.h>

#include <QCoreApplication>
#include <QFutureWatcher>
#include <QHash>
#include <QMutex>
#include <QPromise>
#include <QReadWriteLock>
#include <QSemaphore>
#include <QThreadPool>
#include <QWaitCondition>
#include <array>
#include <functional>
#include <stdexcept>

#include "tests/programs/cases.h"
#include "tests/runtime/models/qt_sender.h"

namespace {

QMutex mutex;
QMutex other_mutex;
QRecursiveMutex recursive_mutex;
QReadWriteLock read_write_lock;
QSemaphore semaphore;

// Strings and sleeping must not cast doubt on a race.
template <class Guard, auto* lock>
void write_under() {
  const Guard hold(lock);
  QString::number(1).append(QString::number(2));
  write_shared_data();
  QThread::usleep(1);
}

template <QMutex* lock>
constexpr auto write_under_mutex = write_under<QMutexLocker<QMutex>, lock>;

void lock_two_on_the_stack(int first) {
  std::array<QMutex, 2> locks;
  const QMutexLocker outer(&locks[first]);
  const QMutexLocker inner(&locks[1 - first]);
}

}  // namespace

CASE(exact_contended_mutex) {
  const auto write_often = [] {
    for (int count = 0; count < 200; count++) write_under_mutex<&mutex>();
  };
  run_together(write_often, write_often);
}
CASE(race_under_the_wrong_mutex) {
  run_in_turn(write_under_mutex<&mutex>, write_under_mutex<&other_mutex>);
}
// CHECK: lock '{{.*}}other_mutex', locked at

CASE(exact_mutexes_that_reuse_addresses) {
  for (volatile int first = 0; first < 2; first = first + 1) lock_two_on_the_stack(first);
}

CASE(exact_recursive_mutex) {
  constexpr auto write = write_under<QMutexLocker<QRecursiveMutex>, &recursive_mutex>;
  run_in_turn(write, [] {
    const QMutexLocker hold(&recursive_mutex);
    write();
  });
}

CASE(exact_reader_and_writer) {
  run_in_turn(write_under<QReadLocker, &read_write_lock>,
              write_under<QWriteLocker, &read_write_lock>);
}
CASE(race_under_a_read_lock) {
  run_in_turn(write_under<QReadLocker, &read_write_lock>,
              write_under<QReadLocker, &read_write_lock>);
}

CASE(locks_in_two_orders) {
  run_in_turn(
      [] {
        const QWriteLocker hold(&read_write_lock);
        write_under_mutex<&mutex>();
      },
      [] {
        const QMutexLocker hold(&mutex);
        write_under<QWriteLocker, &read_write_lock>();
      });
}
// STATUS: 66
// CHECK: LOCK

CASE(exact_wait_that_times_out) {
  run_together(
      [] {
        QWaitCondition condition;
        const QMutexLocker hold(&mutex);
        for (reach_step(1); shared_data == 0;) condition.wait(&mutex, 1);
      },
      [] { await_step(1), write_under_mutex<&mutex>(); });
}

CASE(exact_semaphore) {
  run_in_turn([] { write_shared_data(), semaphore.release(); },
              [] { semaphore.acquire(), write_shared_data(); });
}
CASE(race_after_failing_to_acquire) {
  run_in_turn([] { write_shared_data(), semaphore.release(); },
              [] { REQUIRE(!semaphore.tryAcquire(2)), write_shared_data(); });
}

// ---- Threads and pools --------------------------------------------------------------------------

CASE(exact_thread_that_has_finished) {
  QThread* const thread = QThread::create(write_shared_data);
  static int after_running;
  QObject::connect(thread, &QThread::finished, [] { after_running++; });
  thread->start();
  while (!thread->isFinished()) sched_yield();
  REQUIRE(shared_data == 1);
  // A thread counts as finished before it emits that signal.
  thread->wait();
  REQUIRE(after_running == 1);
  delete thread;
}

// Its thread is busy before the second task is queued, so nothing wakes it.
static void queue_behind_another(QThreadPool& pool, const std::function<void()>& queue) {
  pool.setMaxThreadCount(1);
  pool.start([] { reach_step(1), await_step(2); });
  await_step(1);
  write_shared_data();
  queue();
  reach_step(2);
}

CASE(exact_pool) {
  QThreadPool pool;
  queue_behind_another(pool, [&] { pool.start([] { write_shared_data(); }); });
  while (pool.activeThreadCount() > 0) sched_yield();
  write_shared_data();
  REQUIRE(!pool.tryStart(std::function<void()>()));
}
CASE(race_between_tasks_of_a_pool) {
  QThreadPool pool;
  pool.setMaxThreadCount(2);
  pool.start([] { await_step(1), write_shared_data(), reach_step(2); });
  pool.start([] { write_shared_data(), reach_step(1), await_step(2); });
}

CASE(exact_future_with_continuation) {
  QThreadPool pool;
  QFuture<std::string> future;
  queue_behind_another(pool, [&] {
    future = QtConcurrent::run(&pool, [] {
               return write_shared_data(), std::string(40, 'x');
             }).then([](const std::string& text) { return text + text; });
  });
  while (!future.isFinished()) sched_yield();
  write_shared_data();
  REQUIRE(future.result().size() == 80);
}

CASE(exact_exception_from_a_promise) {
  static QPromise<void> promise;
  static QFuture<void> future = promise.future();
  promise.start();
  run_in_turn(
      [] {
        write_shared_data();
        promise.setException(std::make_exception_ptr(std::runtime_error("failed")));
        promise.finish();
      },
      [] {
        try {
          future.waitForFinished();
        } catch (const std::runtime_error&) {
          write_shared_data();
        }
      });
  REQUIRE(shared_data == 2);
}

static void map_in_turn(void (*visit)(int& cell)) {
  QThreadPool pool;
  pool.setMaxThreadCount(2);
  std::array<int, 2> cells{0, 1};
  QtConcurrent::blockingMap(&pool, cells, [=](int& cell) {
    const int index = cell;
    index == 0 ? await_step(1) : void();
    visit(cell);
    reach_step(2 - index);
    await_step(2);
  });
  REQUIRE(cells[0] < cells[1]);
}

CASE(exact_concurrent_map) {
  map_in_turn([](int& cell) { cell++; });
}
CASE(race_in_a_concurrent_map) {
  map_in_turn([](int& /*cell*/) { write_shared_data(); });
}

// ---- The event loop -----------------------------------------------------------------------------

namespace {

// Its thread is kept busy while `post` runs, so that waking it orders nothing.
struct Loop {
  int count = 0;
  QCoreApplication application{count, nullptr};
  QThread thread;
  Sender receiver;

  explicit Loop(const std::function<void(Loop&)>& post) {
    receiver.moveToThread(&thread);
    thread.start();
    QMetaObject::invokeMethod(&receiver, [] { reach_step(1), await_step(2); });
    await_step(1);
    post(*this);
    reach_step(2);
    QMetaObject::invokeMethod(&receiver, [this] { thread.quit(); });
    thread.wait();
  }
};

}  // namespace

CASE(exact_queued_signal) {
  Sender sender;
  Loop([&](Loop& loop) {
    QObject::connect(&sender, &Sender::sent, &loop.receiver, [size = 40U](const std::string& text) {
      REQUIRE(text.size() == size && text[0] == 'x'), write_shared_data(), reach_step(3);
    });
    write_shared_data();
    Q_EMIT sender.sent(std::string(40, 'x'));
    reach_step(2), await_step(3);
  });
}
CASE(race_after_emitting) {
  Sender sender;
  Loop([&](Loop& loop) {
    QObject::connect(&sender, &Sender::sent, &loop.receiver,
                     [] { write_shared_data(), reach_step(3); });
    Q_EMIT sender.sent("");
    write_shared_data();
    reach_step(2), await_step(3);
  });
}

CASE(exact_blocking_call_by_name) {
  Loop([](Loop& loop) {
    std::size_t size = 0;
    reach_step(2);
    REQUIRE(QMetaObject::invokeMethod(&loop.receiver, "measure", Qt::BlockingQueuedConnection,
                                      Q_ARG(std::string, "text"), Q_ARG(std::size_t*, &size)));
    REQUIRE(size == 4);
  });
}

CASE(exact_posted_event) {
  struct Receiver : QObject {
    void customEvent(QEvent* /*event*/) override { write_shared_data(), reach_step(3); }
  } receiver;
  Loop([&](Loop& loop) {
    receiver.moveToThread(&loop.thread);
    write_shared_data();
    QCoreApplication::postEvent(&receiver, new QEvent(QEvent::User));
    reach_step(2), await_step(3);
  });
}

CASE(exact_watched_future) {
  Loop([](Loop& loop) {
    QPromise<void> promise;
    promise.start();
    auto* watcher = new QFutureWatcher<void>;
    QObject::connect(watcher, &QFutureWatcherBase::finished,
                     [] { write_shared_data(), reach_step(3); });
    watcher->setFuture(promise.future());
    watcher->moveToThread(&loop.thread);
    write_shared_data();
    promise.finish();
    reach_step(2), await_step(3);
    watcher->deleteLater();
  });
}

// ---- Implicitly shared data ---------------------------------------------------------------------

// One thread reads its copy and drops it, so the other writes in place.
template <class Container>
static void read_then_write(Container made, void (*drop)(Container&)) {
  static std::array<Container, 2> copies;
  static void (*drop_copy)(Container&);
  copies = {made, made}, made = {}, drop_copy = drop;
  run_in_turn(
      [] {
        const volatile auto first = *copies[0].constBegin();
        drop_copy(copies[0]);
        static_cast<void>(first);
      },
      [] { *copies[1].begin() = 2, escape(&copies); });
}

CASE(exact_copies_of_containers) {
  read_then_write<QList<int>>({1}, [](auto& copy) { copy = {}; });
  read_then_write<QHash<int, int>>({{1, 1}}, [](auto& copy) { copy = {}; });
}

CASE(copy_that_the_library_drops) {
  read_then_write<QByteArray>("text", [](auto& copy) { copy.append("more"); });
}
// CHECK: 1 unconfirmed race around libQt6Core.so.6

CASE(exact_block_that_the_library_frees) {
  static std::array<QByteArray, 2> copies;
  copies.fill("text");
  run_in_turn([] { REQUIRE(copies[0].at(0) == 't'), copies[0] = QByteArray(); },
              [] { copies[1].clear(); });
}

CASE(race_on_one_list) {
  static QList<int> list{1};
  run_in_turn([] { list[0] = 2, escape(list.data()); }, [] { REQUIRE(list.at(0) == 2); });
}
