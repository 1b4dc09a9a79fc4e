#include "trace/record/buffer.h"

#include <utility>

#include "base/arena.h"
#include "base/fatal.h"
#include "base/lock.h"

namespace heddle::tracer {

constinit thread_local Buffer* own_buffer = nullptr;
constinit Recording recording;

namespace {

constinit base::Lock<base::LockRank::trace_buffers> lock;
constinit std::atomic<Buffer*> all = nullptr;
constinit Buffer* unused = nullptr;

Buffer& find_unused() {
  const base::Hold hold(lock);
  if (unused != nullptr) return *std::exchange(unused, unused->next_unused);
  Buffer& buffer = *base::create<Buffer>();
  buffer.next = all;
  all = &buffer;
  return buffer;
}

}  // namespace

Buffer* first_buffer() { return all; }

void take_buffer(ActorId actor) {
  Buffer& buffer = find_unused();
  HEDDLE_DEBUG_CHECK(own_buffer == nullptr && buffer.living_thread == 0);
  buffer.epoch = 0;
  buffer.greeted_session = 0;
  buffer.is_busy = false;
  buffer.actor = actor;
  buffer.thread_id = static_cast<pid_t>(base::system_call(SYS_gettid));
  buffer.living_thread = buffer.thread_id;
  own_buffer = &buffer;
}

void give_up_buffer() {
  Buffer* buffer = std::exchange(own_buffer, nullptr);
  const base::Hold hold(lock);
  buffer->next_unused = std::exchange(unused, buffer);
}

void forget_buffers() {
  all = nullptr;
  unused = nullptr;
  forget_backlog();
  if (own_buffer != nullptr) take_buffer(std::exchange(own_buffer, nullptr)->actor);
}

}  // namespace heddle::tracer
