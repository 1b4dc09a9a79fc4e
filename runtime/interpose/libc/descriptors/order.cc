// The table remembers the clocks of each descriptor. An entry is unknown, or holds what the kernel
// would answer. Any thread fills an unknown one by asking, so inherited and passed descriptors
// work, and two that do so at once store the same. An entry is made unknown whenever its number is
// closed or given to a new file. Only a program that uses a descriptor while it closes it can
// therefore leave a stale one. Entries are single words, and no lock is needed.
#include "runtime/interpose/libc/descriptors/order.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "base/hash.h"
#include "base/pages.h"
#include "base/system_call.h"
#include "runtime/events/order.h"
#include "runtime/events/process/options.h"
#include "runtime/interpose/core/kernel_clocks.h"
#include "runtime/interpose/core/process.h"
#include "runtime/interpose/libc/descriptors/uses.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime::descriptor_order {
namespace {

using base::system_call;

struct alignas(std::uint64_t) Ends {
  ClockId sends;
  ClockId receives;

  bool operator==(const Ends&) const = default;
};

constexpr Ends unknown{};
constexpr Ends no_order{.sends = ClockId::none, .receives = ClockId{kernel_clock_count}};

struct Entry {
  std::atomic<Ends> ends;
  std::atomic<std::uint32_t> last_registration;
};

struct alignas(std::uint64_t) Registration {
  std::uint32_t tag;
  int descriptor;
};

struct Tables {
  std::array<Entry, 1 << 20> entries;  // Linux's usual ceiling. Others are looked up every time.
  std::array<std::atomic<Registration>, kernel_clock_count> registrations;
  std::array<std::atomic<Ends>, kernel_clock_count> socket_pairs;  // By the clock of the inode.
  std::array<std::atomic<const void*>, kernel_clock_count> forwards;
};

constinit Tables* tables = nullptr;
constinit std::atomic<std::size_t> entries_in_use = 0;
constinit std::atomic<std::uint64_t> counters = 0;

Entry* entry_of(int descriptor) {
  const auto index = static_cast<std::size_t>(descriptor);
  return tables != nullptr && index < tables->entries.size() ? &tables->entries[index] : nullptr;
}

int remember(int descriptor, Ends ends) {
  Entry* entry = entry_of(descriptor);
  if (entry == nullptr || entry->ends.load() == ends || is_borrowing_memory()) return descriptor;
  entry->ends = ends;
  const std::size_t wanted = descriptor + 1;
  std::size_t used = entries_in_use;
  while (used < wanted && !entries_in_use.compare_exchange_weak(used, wanted)) {
  }
  return descriptor;
}

int remember_new(int descriptor, Ends ends) {
  descriptor_uses::replace(descriptor);
  return remember(descriptor, ends);
}

constexpr Ends both_ways(ClockId clock) { return {.sends = clock, .receives = clock}; }

// Zero for a socket with no name. A port alone names an Internet socket, because one end may know
// the host as a wildcard or in another family.
std::uint64_t name_of(const sockaddr* address, socklen_t size) {
  if (address == nullptr || size <= sizeof(sa_family_t)) return 0;
  if (address->sa_family == AF_INET || address->sa_family == AF_INET6) {
    static_assert(offsetof(sockaddr_in, sin_port) == offsetof(sockaddr_in6, sin6_port));
    return reinterpret_cast<const sockaddr_in*>(address)->sin_port;
  }
  if (address->sa_family != AF_UNIX) return 0;
  const auto* local = reinterpret_cast<const sockaddr_un*>(address);
  std::string_view path(local->sun_path,
                        std::min<std::size_t>(size, sizeof *local) - sizeof(sa_family_t));
  // The ends may reach a file by different paths.
  if (path[0] != '\0') {
    path.remove_suffix(path.size() - std::min(path.find('\0'), path.size()));
    path.remove_prefix(path.rfind('/') + 1);
  }
  std::uint64_t hash = 1;
  for (const char each : path) hash = base::mix(hash, each);
  return hash;
}

// `query` is getsockname or getpeername. Empty if the socket has no such end.
std::optional<std::uint64_t> ask_name(long query, int socket) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  if (system_call(query, socket, &address, &size) != 0) return std::nullopt;
  return name_of(reinterpret_cast<sockaddr*>(&address), size);
}

int ask_option(int socket, int option) {
  int value = 0;
  socklen_t size = sizeof value;
  system_call(SYS_getsockopt, socket, SOL_SOCKET, option, &value, &size);
  return value;
}

ClockId inbox_of(std::uint64_t name) {
  return name == 0 ? ClockId::none : clock_for(Carrier::socket_name, name);
}

// A datagram goes to the inbox of a name, as a new connection does. A stream has its own clocks.
Ends ends_of_socket(int socket, std::optional<std::uint64_t> peer) {
  const std::uint64_t own = ask_name(SYS_getsockname, socket).value_or(0);
  if (ask_option(socket, SO_TYPE) == SOCK_DGRAM || ask_option(socket, SO_ACCEPTCONN) != 0) {
    return {.sends = inbox_of(peer.value_or(0)), .receives = inbox_of(own)};
  }
  if (!peer) return unknown;
  return {.sends = clock_for(Carrier::connection, base::mix(base::mix(0, own), *peer)),
          .receives = clock_for(Carrier::connection, base::mix(base::mix(0, *peer), own))};
}

ClockId clock_of_inode(const struct stat& status) {
  return clock_for(Carrier::inode, base::mix(base::mix(0, status.st_dev), status.st_ino));
}

Ends ask_kernel(int descriptor) {
  struct stat status{};
  if (system_call(SYS_fstat, descriptor, &status) != 0) return unknown;
  if (S_ISFIFO(status.st_mode)) return both_ways(clock_of_inode(status));
  // Counters have no type, and no identity but the one that they were given when opened.
  if ((status.st_mode & S_IFMT) == 0) return both_ways(clock_for(Carrier::counter, 0));
  if (!S_ISSOCK(status.st_mode)) return no_order;

  const std::optional<std::uint64_t> peer = ask_name(SYS_getpeername, descriptor);
  if (peer == 0 && ask_name(SYS_getsockname, descriptor) == 0) {
    return tables->socket_pairs[static_cast<std::size_t>(clock_of_inode(status))];
  }
  return ends_of_socket(descriptor, peer);
}

Ends ends_of(int descriptor) {
  if (tables == nullptr || descriptor < 0 || events::checking.io_sync == 0) return unknown;
  if (events::checking.io_sync == 2) return both_ways(clock_for(Carrier::counter, 0));
  const Entry* entry = entry_of(descriptor);
  Ends ends = entry == nullptr ? unknown : entry->ends.load();
  if (ends == unknown) {
    ends = ask_kernel(descriptor);
    // A socket with no name gets one when it first sends.
    if (ends.receives != ClockId::none) remember(descriptor, ends);
  }
  return ends == no_order ? unknown : ends;
}

// No reader learns that the reading end of a pipe was closed.
Ends ends_seen_closing(int descriptor) {
  const Ends ends = ends_of(descriptor);
  if (ends.sends == ClockId::none) return unknown;
  if (ends.sends != ends.receives) return ends;
  return (system_call(SYS_fcntl, descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY ? unknown : ends;
}

std::uint64_t identity_of_registration(int epoll, std::uint64_t data) {
  return base::mix(base::mix(0, static_cast<std::uint64_t>(ends_of(epoll).sends)), data);
}

std::uint32_t tag_of(std::uint64_t identity) { return (identity >> 32) | 1; }

// The registrations are a cache. After a collision, the entries still know.
int find_registered(std::uint64_t identity) {
  const std::uint32_t tag = tag_of(identity);
  std::atomic<Registration>& slot = tables->registrations[identity % kernel_clock_count];
  if (const Registration cached = slot; cached.tag == tag) return cached.descriptor;
  const std::span used(tables->entries.data(), entries_in_use);
  const auto found =
      std::ranges::find_if(used, [=](const Entry& each) { return each.last_registration == tag; });
  const int descriptor = found == used.end() ? -1 : static_cast<int>(found - used.begin());
  slot = {.tag = tag, .descriptor = descriptor};
  return descriptor;
}

// The release comes first, so forward_receipts() either acquires it or is seen.
void send_through(ClockId clock) {
  release(clock);
  if (tables == nullptr || clock == ClockId::none) return;
  if (const void* other = tables->forwards[static_cast<std::size_t>(clock)]) events::release(other);
}

}  // namespace

void start() { tables = static_cast<Tables*>(base::map_pages(sizeof(Tables))); }

int opened(int descriptor) { return remember_new(descriptor, unknown); }

int opened_counter(int descriptor) {
  return remember_new(descriptor, both_ways(clock_for(Carrier::counter, ++counters)));
}

int opened_for_signals(int descriptor) {
  return remember(descriptor, {.sends = ClockId::none, .receives = clock_of_signal_descriptors()});
}

int duplicated(int original, int copy) {
  const Entry* entry = entry_of(original);
  return original == copy ? copy
                          : remember_new(copy, entry == nullptr ? unknown : entry->ends.load());
}

void paired(int first, int second) {
  if (tables == nullptr) return;
  std::array<ClockId, 2> clocks{};
  const std::array sockets{first, second};
  for (std::size_t i = 0; i < 2; i++) {
    struct stat status{};
    system_call(SYS_fstat, sockets[i], &status);
    clocks[i] = clock_of_inode(status);
  }
  for (std::size_t i = 0; i < 2; i++) {
    const Ends ends{.sends = clocks[i], .receives = clocks[1 - i]};
    tables->socket_pairs[static_cast<std::size_t>(clocks[i])] = ends;
    remember(sockets[i], ends);
  }
}

void before_connect(const sockaddr* peer, socklen_t size) {
  send_through(inbox_of(name_of(peer, size)));
}

// The kernel tells the peer's name only while the connection is up, so it is not asked.
void after_connect(int socket, const sockaddr* peer, socklen_t size) {
  const Ends ends = ends_of_socket(socket, name_of(peer, size));
  remember(socket, ends.receives == ClockId::none ? unknown : ends);
}

void accepted(int listener, int socket) {
  if (socket < 0) return;
  after_receive(listener);
  ends_of(opened(socket));
}

void before_close(int descriptor) {
  send_through(ends_seen_closing(descriptor).sends);
  remember(descriptor, unknown);
}

void before_close(unsigned first, unsigned last) {
  for (std::size_t each = first; each <= last && each < entries_in_use; each++) {
    descriptor_uses::replace(static_cast<int>(each));
    if (tables->entries[each].ends.load() != unknown) before_close(static_cast<int>(each));
  }
}

void before_send(int descriptor, const sockaddr* peer, socklen_t size) {
  shuffle::point(pc_of(__builtin_return_address(0)));
  send_through(ends_of(descriptor).sends);
  if (peer != nullptr) before_connect(peer, size);
}

void after_receive(int descriptor) {
  const ClockId receives = ends_of(descriptor).receives;
  if (receives != ClockId::none) descriptor_uses::forget(descriptor);
  acquire(receives);
}

void forward_receipts(int descriptor, const void* clock) {
  const ClockId receives = ends_of(descriptor).receives;
  if (receives == ClockId::none) return;
  tables->forwards[static_cast<std::size_t>(receives)] = clock;
  acquire(receives);
}

void before_watch(int epoll, int descriptor, std::uint64_t data) {
  if (tables == nullptr) return;
  const std::uint64_t identity = identity_of_registration(epoll, data);
  release(clock_for(Carrier::registration, identity));
  tables->registrations[identity % kernel_clock_count] = {tag_of(identity), descriptor};
  ends_of(descriptor);
  if (Entry* entry = entry_of(descriptor)) entry->last_registration = tag_of(identity);
}

void after_notice(int epoll, std::uint64_t data) {
  if (tables == nullptr) return;
  const std::uint64_t identity = identity_of_registration(epoll, data);
  acquire(clock_for(Carrier::registration, identity));
  after_receive(find_registered(identity));
}

}  // namespace heddle::runtime::descriptor_order
