// The calls that the public headers make into the runtime. Programs do not use them directly.
//
// Only plain types cross this boundary, and no exception, so that one runtime serves every compiler
// and C++ library. Times are nanoseconds of CLOCK_MONOTONIC.
#pragma once

#if __cplusplus < 202002L
#error "Heddle's headers need C++20: add -std=c++20"
#endif

#include <cstddef>
#include <cstdint>

#pragma GCC visibility push(default)
namespace heddle::detail {

inline constexpr std::int64_t no_deadline = INT64_MAX;

// How to handle an object of the program's.
struct Type {
  std::size_t size;
  std::size_t alignment;
  void (*move)(void* to, void* from) noexcept;  // Null if its bytes may be copied.
  void (*destroy)(void* object) noexcept;       // Null if there is nothing to do.
};

struct Callable {
  Type type;
  void (*call)(void* object);
};

[[noreturn]] void fail(const char* message) noexcept;

// ---- Goroutines ---------------------------------------------------------------------------------

// Moves from `object`. A `stack_size` of 0 stands for the default.
void spawn(const Callable& callable, void* object, std::size_t stack_size) noexcept;
void yield() noexcept;
void lock_os_thread() noexcept;
void unlock_os_thread() noexcept;
void begin_blocking() noexcept;
void end_blocking() noexcept;
std::uint64_t goroutine_id() noexcept;
std::size_t goroutine_count() noexcept;

// Each returns the previous value, and changes nothing if given 0.
std::size_t exchange_max_procs(std::size_t count) noexcept;
std::size_t exchange_max_threads(std::size_t count) noexcept;
std::size_t exchange_stack_size(std::size_t bytes) noexcept;

void dump_goroutines(void (*write)(void* sink, const char* text, std::size_t size) noexcept,
                     void* sink) noexcept;

struct LiveGoroutine {
  std::uint64_t id;
  bool is_waiting;
};

// Returns how many there are, which may be more than `room`.
std::size_t list_goroutines(LiveGoroutine* list, std::size_t room) noexcept;

struct Local {
  void (*destroy)(Local* self) noexcept;
  std::uint64_t key;
  Local* next;
};

// `key` starts as 0, and is given a value by the first call.
Local* find_local(std::uint64_t& key) noexcept;
void add_local(std::uint64_t& key, Local* local) noexcept;

// ---- Channels -----------------------------------------------------------------------------------

struct Channel;  // Null is the nil channel.

enum class Outcome : std::uint8_t { done, closed, would_block };

Channel* make_channel(const Type& element, std::size_t capacity) noexcept;  // Null if too large.
void retain(Channel* channel) noexcept;
void release(Channel* channel) noexcept;
Outcome send(Channel* channel, void* value, bool block) noexcept;
Outcome receive(Channel* channel, void* storage, bool block) noexcept;
Outcome close(Channel* channel) noexcept;
std::size_t size_of(const Channel* channel) noexcept;
std::size_t capacity_of(const Channel* channel) noexcept;

struct Case {
  Channel* channel;
  void* element;
  bool sends;
  alignas(void*) unsigned char scratch[56];
};

struct Choice {
  std::size_t index;
  Outcome outcome;
};

Choice select(Case* cases, std::size_t count, bool block) noexcept;

// ---- Locks and their kin. Each state starts as 0. -----------------------------------------------

// `is_known` tells a race engine a new lock from an earlier one at the same address.
struct PlainLock {
  std::uint32_t state;
  std::uint32_t is_known;
};

void lock_mutex(PlainLock& lock) noexcept;
bool try_lock_mutex(PlainLock& lock) noexcept;
void unlock_mutex(PlainLock& lock) noexcept;

struct SharedLock {
  std::uint64_t state;
  std::uint32_t writers;
  std::uint32_t is_known;
};

bool lock_exclusive(SharedLock& lock, bool block) noexcept;
void unlock_exclusive(SharedLock& lock) noexcept;
bool lock_shared(SharedLock& lock, bool block) noexcept;
void unlock_shared(SharedLock& lock) noexcept;

// False, with nothing changed, if the count would be negative.
bool add_to_group(std::uint64_t& state, std::ptrdiff_t delta) noexcept;
void wait_for_group(std::uint64_t& state) noexcept;

// Whether the caller is to run the function, and then to call end_once().
bool begin_once(std::uint32_t& state) noexcept;
void end_once(std::uint32_t& state, bool returned) noexcept;

// Calls `unlock` once the caller is sure to be notified. False if the deadline came first.
bool wait_for_notice(std::uint32_t& state, void (*unlock)(void* lock) noexcept, void* lock,
                     std::int64_t deadline) noexcept;
void notify(std::uint32_t& state, bool all) noexcept;

// The state starts as twice the number of permits.
bool acquire_permit(std::uint64_t& state, std::int64_t deadline) noexcept;
void release_permits(std::uint64_t& state, std::size_t count) noexcept;

// ---- Time ---------------------------------------------------------------------------------------

std::int64_t deadline_after(std::int64_t nanoseconds) noexcept;
void sleep_until(std::int64_t deadline) noexcept;

// A channel of times, which owns its timer. A `period` of 0 fires once. Restarting and stopping
// return whether a firing was still to be received.
Channel* make_timer_channel(std::int64_t deadline, std::int64_t period) noexcept;
bool restart_timer(Channel* channel, std::int64_t deadline, std::int64_t period) noexcept;
bool stop_timer(Channel* channel) noexcept;

struct Alarm;

Alarm* make_alarm(const Callable& callable, void* object, std::int64_t deadline) noexcept;
void retain(Alarm* alarm) noexcept;
void release(Alarm* alarm) noexcept;
bool restart_alarm(Alarm* alarm, std::int64_t deadline) noexcept;
bool stop_alarm(Alarm* alarm) noexcept;

// ---- Contexts. A context is known by its done channel. ------------------------------------------

Channel* make_context(Channel* parent, std::int64_t deadline) noexcept;
void cancel_context(Channel* context) noexcept;
int error_of_context(Channel* context) noexcept;  // 0, ECANCELED or ETIMEDOUT.
std::int64_t deadline_of_context(const Channel* context) noexcept;

struct Values;

Values* add_value(Values* parent, const void* key, const Type& type, void* object) noexcept;
const void* find_value(const Values* values, const void* key) noexcept;
void retain(Values* values) noexcept;
void release(Values* values) noexcept;

// ---- Network. An error is an errno value, or a code of getaddrinfo's, which are negative. -------

struct Descriptor;

enum class Network : std::uint8_t { tcp, tcp4, tcp6, udp, udp4, udp6, unix_stream, unix_datagram };
enum class Direction : std::uint8_t { read, write };

struct SocketAddress {
  alignas(8) unsigned char bytes[128];
  std::uint32_t size;
};

struct Opened {
  Descriptor* descriptor;
  int error;
};

struct Transfer {
  std::size_t size;
  int error;
};

inline constexpr std::size_t longest_address_text = 128;

int resolve(Network network, const char* text, std::size_t size, SocketAddress& address) noexcept;
std::size_t format_address(const SocketAddress& address, char* text) noexcept;
std::uint16_t port_of(const SocketAddress& address) noexcept;
const char* describe_resolver_error(int error) noexcept;

Opened listen(Network network, const char* address, std::size_t size) noexcept;
Opened dial(Channel* context, Network network, const char* address, std::size_t size) noexcept;
Opened accept(Descriptor* listener) noexcept;
Opened adopt(int file) noexcept;
int make_pipe(Descriptor*& reader, Descriptor*& writer) noexcept;
int make_socket_pair(Descriptor*& first, Descriptor*& second) noexcept;
void retain(Descriptor* descriptor) noexcept;
void release(Descriptor* descriptor) noexcept;

// `peer` may be null.
Transfer read(Descriptor* descriptor, void* data, std::size_t size, SocketAddress* peer) noexcept;
Transfer write(Descriptor* descriptor, const void* data, std::size_t size,
               const SocketAddress* peer) noexcept;
void set_deadline(Descriptor* descriptor, Direction direction, std::int64_t deadline) noexcept;
int shut_down(Descriptor* descriptor, Direction direction) noexcept;
void close(Descriptor* descriptor) noexcept;
int address_of_end(Descriptor* descriptor, bool remote, SocketAddress& address) noexcept;
int file_of(const Descriptor* descriptor) noexcept;

}  // namespace heddle::detail
#pragma GCC visibility pop
